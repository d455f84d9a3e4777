"""Twenty published models, kept beside the checkout: what is varied, the stable equilibria, the main thresholds.

The equilibria and their stability come from NumPy and SciPy. A pair of numbers is an interval from a scan.
"""

from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "models"
FORCED = "seasonal-resource"
KNOWN = {
    "budworm": ("r", [[0.683375], [7.31662]], [0.383971, 0.559525]),
    "nicholson-bailey": ("R", [], [1]),
    "aggregated-parasitoid": ("k", [[943.245, 628.83]], [1]),
    "closed-sir": ("B", [[90679.6, 649.051, 908671]], [2.802e-5]),
    "seir": ("beta", [[0.058442, 0.000418284, 0.000257776, 0.940882]], [73.0525]),
    "saturated-treatment": ("beta", [[160, 0], [56.7213, 22.2615]], [0.00484283, 0.015125]),
    "omnivory": ("abb", [[2.5e9, 2.1e7, 0], [3.125e9, 0, 1.25e6]], [3.19992e-10, 3.2e-10, 4e-10]),
    "plant-soil": ("cB", [[48.2871, 60.3588, 0.197024]], [0.734848, 1.12252, 1.14583, 1.15708]),
    "diploid-selection": ("W12", [[0.75]], [0.7, 0.9]),
    "holling-tanner": ("b", [], [0.262516]),
    "hunting-cooperation": ("alpha", [[0.8, 0]], [0.438694, 18.5969]),
    "ratio-harvest": ("h", [[0.576556, 0.576556]], [0.140625, 0.25]),
    "food-chain": ("B1", [[0.75, 0.125, 13.75]], [1.21541, 2.11379]),
    "essential-resources": ("R1in", [[0.2, 0.2, 3.2, 3.2]], [0.05, 0.2, 0.4, 3.4]),
    "two-patches": ("r1", [[1.32472, 1.75488]], []),
    "trait-competition": ("x2", [[0.769723, 0.249456]], [-1, -0.892643, 0.892643, 1]),
    "evolving-predator-prey": ("m", [[0.4, 0.6, 0, 0]], [0.25, 1]),
    "stoichiometry": ("K", [[0.59375, 0.507813]], [(0.152, 0.175), (0.536, 0.617), (0.939, 1.08), (1.89, 2.17)]),
    "phage": ("R0", [[0.454226, 6872.85, 1553348]], [0.0253929, 0.0391386]),
}
