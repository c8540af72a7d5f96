"""Write simulated_trout_prey.csv. No trout stomachs survive from the study, so these are invented.

Smelt in the seine are normal about 38 mm. The trout's log preference rises by 0.2 a millimetre at
38 mm, and peaks at 49 mm.
"""

from pathlib import Path

import numpy as np
import pandas as pd

rng, length = np.random.default_rng(1984), np.arange(26, 60, 2)
present = np.exp(-(((length - 38) / 6) ** 2) / 2)
chosen = present * np.exp(-0.2 / 22 * (length - 49) ** 2)
pd.DataFrame(
    {
        "length_mm": length,
        "eaten": rng.multinomial(400, chosen / chosen.sum()),
        "available": rng.multinomial(1500, present / present.sum()),
    }
).to_csv(Path(__file__).with_name("simulated_trout_prey.csv"), index=False)
