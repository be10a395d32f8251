"""The sets of problems. Each has up to three families.

- design: an objective under inequality constraints;
- fit: a sum of squares;
- box: bounds alone, and mostly rugged.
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
}
