"""The creep laws, by their name in the config."""

from models.laws.aci209 import Aci209
from models.laws.b3 import B3
from models.laws.base import Law
from models.laws.double_power import DoublePower
from models.laws.ec2 import Ec2
from models.laws.fractional import Fractional
from models.laws.gl2000 import Gl2000
from models.laws.mc2010 import Mc2010

LAWS: dict[str, type[Law]] = {
    "mc2010": Mc2010,
    "ec2": Ec2,
    "aci209": Aci209,
    "b3": B3,
    "gl2000": Gl2000,
    "double-power": DoublePower,
    "fractional": Fractional,
}
