"""The sets of problems. Each has up to three families.

- design: an objective under inequality constraints;
- fit: a sum of squares;
- box: bounds alone, and mostly rugged.

`standard` is the set whose scores are reported. Constants are chosen on `tuning`, and `held-out` is for
checking that choice afterwards. No problem is in two of them. `mixed` has the standard designs, with
half of their variables made integers, steps or catalogues.
"""

FAMILIES = ("design", "fit", "box")

# The order matters: a problem's place in it is part of its seeds.
SETS: dict[str, dict[str, list[str]]] = {
    "standard": {
        "design": [
            "enoppy:pdo_2022.WeldedBeamProblem",
            "enoppy:pdo_2022.PressureVesselProblem",
            "enoppy:pdo_2022.CantileverBeamProblem",
            "enoppy:pdo_2022.CorrugatedBulkheadProblem",
            "enoppy:rwco_2020.TensionCompressionSpringDesignProblem",
            "enoppy:rwco_2020.WeightMinimizationSpeedReducerProblem",
            "enoppy:moeosma_2023.CarSideImpactProblem",
            "pymoo:g7",
            "pymoo:g9",
            "pymoo:g10",
        ],
        "fit": [
            "mw:bard_good_start",
            "mw:kowalik_osborne",
            "mw:brown_dennis_good_start",
            "mw:osborne_one",
            "mw:watson_6_good_start",
            "mw:chebyquad_8",
            "mw:heart_eight_good_start",
            "mw:bdqrtic_10",
            "mw:osborne_two_good_start",
            "mw:mancino_12_good_start",
        ],
        "box": [
            "cec2011:1",
            "cec2011:7",
            "cec2011:10",
            "cec2011:22",
            "bbob:8/6",
            "bbob:13/4",
            "bbob:14/12",
            "bbob:15/5",
            "bbob:17/8",
            "bbob:21/3",
        ],
    },
    "tuning": {
        "design": [
            "enoppy:pdo_2022.PistonLeverProblem",
            "enoppy:rwco_2020.WeldedBeamDesignProblem",
            "enoppy:moeosma_2023.VibratingPlatformProblem",
            "enoppy:rwco_2020.OptimalOperationAlkylationUnitProblem",
            "enoppy:rwco_2020.ProcessSynthesis02Problem",
            # Few searches find this one's optimum, but it is the value published for CEC 2020's RC16.
            "enoppy:rwco_2020.OptimalDesignIndustrialRefrigerationSystemProblem",
            "pymoo:g1",
            "pymoo:g4",
            "pymoo:g19",
        ],
        "fit": [
            "mw:helical_valley_good_start",
            "mw:meyer",
            "mw:cube_5",
            "mw:mancino_8",
            "mw:watson_9_good_start",
            "mw:chebyquad_10",
            "mw:brown_almost_linear",
            "mw:bdqrtic_12",
            "curve:ratkowsky",
            "curve:kirby",
            "curve:gauss",
        ],
        "box": [
            "bbob:2/20/22",
            "bbob:3/4/22",
            "bbob:6/10/22",
            "bbob:7/5/22",
            "bbob:9/8/22",
            "bbob:11/6/22",
            "bbob:16/3/22",
            "bbob:18/12/22",
            "bbob:20/5/22",
            "bbob:22/10/22",
        ],
    },
    "held-out": {
        "design": [
            "enoppy:pdo_2022.IBeamProblem",
            "enoppy:moeosma_2023.BulkCarriersProblem",
            "enoppy:ihaoavoa_2022.RollingElementBearingProblem",
            "pymoo:g16",
            "pymoo:g18",
        ],
        "fit": [
            "mw:box_3d",
            "mw:chebyquad_11",
            "mw:cube_8",
            "mw:linear_full_rank_good_start",
            "curve:chwirut",
            "curve:thurber",
            "curve:enso",
        ],
        "box": [
            "bbob:4/5/23",
            "bbob:10/8/23",
            "bbob:12/4/23",
            "bbob:19/16/23",
            "bbob:21/10/23",
            "bbob:24/3/23",
        ],
    },
}
# On its grids the bulkhead can have no width and no length, and so no weight.
SETS["mixed"] = {"design": [f"mixed:{name}" for name in SETS["standard"]["design"] if "Bulkhead" not in name]}
