"""One gauge's model as the full matrices of a textbook Kalman filter."""

import numpy as np


def transition(model, terms, step):
    shape, size = model.shape, len(model.states)
    coupled, kept = np.eye(size), np.ones(size)
    coupled[shape.targets, shape.sources] = shape.feeds * terms.gains[step, :, 0]
    kept[shape.fading] = terms.kept[step, :, 0]
    return kept[:, None] * coupled
