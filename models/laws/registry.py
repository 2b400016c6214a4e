"""The creep laws, by their name in the config."""

from models.laws.base import Law
from models.laws.mc2010 import Mc2010

LAWS: dict[str, type[Law]] = {
    "mc2010": Mc2010,
}
