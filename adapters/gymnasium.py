"""asktell with gymnasium, both ways: a policy as an objective, and a DE run as an environment.

Importing this module registers "asktell/Control-v0".
"""

from asktell._hosts import setting_up

with setting_up.extra("gymnasium"):
    import gymnasium

from ._gymnasium_control import ControlEnv
from ._gymnasium_policy import PolicyObjective

__all__ = ["ControlEnv", "PolicyObjective"]

if "asktell/Control-v0" not in gymnasium.registry:
    gymnasium.register("asktell/Control-v0", entry_point=f"{__name__}:ControlEnv")
