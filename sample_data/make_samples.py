"""Write the synthetic sample files beside this script, or into the folder given. Needs the 'test' extra."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

USERS, NEW_USERS, ITEMS, TASTES = 300, 3, 200, 3
RATINGS, HELD_OUT = 12_000, 400
SMALL_USERS, SMALL_ITEMS = 40, 30
PLOTS = 120
# Each column's centre, spread and decimals, and the angle at which it mixes the two causes.
MEASURES = {
    "rain_mm": (820, 140, 0, 0.0),
    "moisture": (0.31, 0.06, 3, 0.4),
    "ph": (6.5, 0.5, 1, 2.6),
    "nitrogen_ppm": (42, 9, 1, 1.5),
    "sun_hours": (1650, 180, 0, 3.3),
    "height_cm": (88, 12, 0, 1.1),
    "yield_kg": (5400, 900, 0, 0.9),
    "grade": (3, 0.8, 0, 1.9),
}

ADJECTIVES = "Amber Borrowed Crooked Distant Eleventh Frozen Gilded Hollow Idle Jealous".split()  # noqa: SIM905
PLACES = "Almanac Balcony Café Dynamo Estuary Ferry Glacier Harbour Inkwell Junction".split()  # noqa: SIM905
THINGS = "Kettle Lantern Meridian Nocturne Orchard Parasol Quarry Rooftop Semaphore Tramway".split()  # noqa: SIM905


def draw_ratings(rng: np.random.Generator) -> pd.DataFrame:
    """Biases plus a rank-3 matrix plus noise, rounded to 1 to 5, in the order of a draw that favours the popular."""
    users = USERS + NEW_USERS
    tastes = rng.normal(size=(users, TASTES)) * [0.65, 0.5, 0.4] @ rng.normal(size=(TASTES, ITEMS))
    scores = 3.3 + rng.normal(0, 0.3, (users, 1)) + rng.normal(0, 0.4, ITEMS) + tastes
    stars = np.clip(np.rint(scores + rng.normal(0, 0.35, scores.shape)), 1, 5).astype(int)
    activity = np.append(rng.lognormal(0, 0.55, USERS), np.ones(NEW_USERS))
    weights = np.outer(activity, rng.lognormal(0, 0.9, ITEMS))
    user, item = np.unravel_index(np.argsort(rng.exponential(size=weights.shape) / weights, axis=None), weights.shape)
    seconds = 1_600_000_000 + rng.integers(0, 10**8, len(user))
    return pd.DataFrame({"user": user + 1, "item": item + 1, "rating": stars[user, item], "timestamp": seconds})


def make_titles(rng: np.random.Generator) -> pd.DataFrame:
    names = rng.permutation([f"{adjective} {noun}" for adjective in ADJECTIVES for noun in PLACES + THINGS])
    years = rng.integers(1960, 2025, ITEMS).tolist()
    titles = [f"{name}{', The' * (year % 4 == 0)} ({year})" for name, year in zip(names, years, strict=True)]
    return pd.DataFrame({"movieId": np.arange(1, ITEMS + 1), "title": titles})


def make_table(rng: np.random.Generator) -> pd.DataFrame:
    """Measurements of plots of land in mixed units, from two hidden causes and noise, with a sixth of them missing."""
    causes = rng.normal(size=(PLOTS, 2))
    table = {"plot": [f"P{number:03}" for number in range(1, PLOTS + 1)], "farm": rng.choice(PLACES[4:8], PLOTS)}
    for name, (centre, spread, decimals, angle) in MEASURES.items():
        standard = 0.95 * causes @ [np.cos(angle), np.sin(angle)] + rng.normal(0, 0.3, PLOTS)
        cells = np.array([f"{value:.{decimals}f}" for value in centre + spread * standard])
        table[name] = np.where(rng.random(PLOTS) < 1 / 6, "", cells)
    return pd.DataFrame(table)


def make_survey(rng: np.random.Generator, rows: int = 250) -> pd.DataFrame:
    """A shop's customers, whose answers follow how keen they are and how well off."""
    keen, means = rng.normal(size=(2, rows))

    def levels(cause: np.ndarray, labels: list[str]) -> np.ndarray:
        noisy = cause + 0.45 * rng.normal(size=rows)
        return np.array(labels)[np.digitize(noisy, np.linspace(-1.1, 1.1, len(labels) + 1)[1:-1] * 1.5)]

    agreement = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
    visits = rng.poisson(np.exp(1.4 + 0.5 * keen))
    spent = (visits + 1) * np.exp(4.5 + 0.4 * means + 0.15 * rng.normal(size=rows))
    answers = pd.DataFrame(
        {
            "age": levels(means, ["18-29", "30-44", "45-64", "65+"]),
            "region": levels(means, ["Valley", "Harbour", "Hills"]),
            "visits": pd.array(visits),
            "spent": [f"${amount:,.0f}" for amount in spent],
            "member": levels(keen, ["No", "Yes"]),
            "The prices are fair": levels(0.6 * keen + 0.6 * means, agreement),
            "I would recommend it": levels(keen, agreement),
        }
    )
    answers = answers.mask(rng.random(answers.shape) < 0.12)
    answers.insert(0, "respondent", [f"R{number:03}" for number in range(1, rows + 1)])
    return answers.assign(newsletter=np.where(keen + rng.normal(size=rows) > 1, "x", ""))


def make_sensors(rng: np.random.Generator, hours: int = 21 * 24) -> pd.DataFrame:
    """Hourly readings that share the weather and the day's cycle, with single gaps and a few outages."""
    weather, air, *own = lfilter([1], [1, -0.95], rng.normal(size=(6, hours)), axis=1)
    day = np.sin(2 * np.pi * (np.arange(hours) - 9) / 24)
    readings = pd.DataFrame(
        {
            "roof_c": 14 + 4.5 * day + 0.8 * weather + 0.2 * own[0],
            "garden_c": 13 + 3.5 * day + 0.7 * weather + 0.2 * own[1],
            "humidity": 65 - 11 * day - 1.5 * weather + 1.2 * air + 0.5 * own[2],
            "pressure": 1012 - 1.1 * air + 0.2 * own[3],
        }
    ).round(1)
    gaps = rng.random(readings.shape) < 0.04
    for first, length, at in [(150, 40, 0), (330, 18, 1), (60, 24, 2), (400, 12, 3), (260, 3, slice(None))]:
        gaps[first : first + length, at] = True
    times = pd.date_range("2025-05-01", periods=hours, freq="h").strftime("%Y-%m-%d %H:%M")
    return readings.mask(gaps).set_index(times.rename("time")).reset_index()


def write_csv(frame: pd.DataFrame, path: Path, *, sep: str = ",", header: bool = True) -> None:
    frame.to_csv(path, sep=sep, header=header, index=False, lineterminator="\n")


def write_formats(small: pd.DataFrame, folder: Path) -> None:
    """The same ratings in every layout."""
    folder.mkdir(exist_ok=True)
    text = small.to_csv(index=False, lineterminator="\n")
    (folder / "ratings.csv").write_bytes(text.encode())
    (folder / "ratings.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    (folder / "ratings.dat").write_bytes(text.partition("\n")[2].replace(",", "::").encode())
    write_csv(small, folder / "u.data", sep="\t", header=False)
    write_csv(small.iloc[:, :3], folder / "spaces.txt", sep=" ", header=False)
    small.to_excel(folder / "ratings.xlsx", index=False)
    small.to_parquet(folder / "ratings.parquet", index=False)

    wide = small.pivot(index="user", columns="item", values="rating").astype("Int64")
    write_csv(wide.reset_index(), folder / "wide.csv")
    write_csv(pd.concat([wide.count(axis=1), wide.fillna(99)], axis=1), folder / "jester.csv", header=False)

    lines = ["%%MatrixMarket matrix coordinate integer general", f"{SMALL_USERS} {SMALL_ITEMS} {len(small)}"]
    lines += [f"{row.user} {row.item} {row.rating}" for row in small.itertuples()]
    (folder / "ratings.mtx").write_bytes("\n".join([*lines, ""]).encode())

    lines = []
    for item, block in small.assign(day=pd.to_datetime(small["timestamp"], unit="s")).groupby("item"):
        lines += [f"{item}:", *(f"{row.user},{row.rating},{row.day:%Y-%m-%d}" for row in block.itertuples())]
    (folder / "netflix.txt").write_bytes("\n".join([*lines, ""]).encode())


def main(folder: Path) -> None:
    rng = np.random.default_rng(2016)
    drawn = draw_ratings(rng)
    is_new = drawn["user"] > USERS
    observed = drawn[~is_new].head(RATINGS + HELD_OUT)
    held_out = observed.sample(HELD_OUT, random_state=rng)
    ratings = observed.drop(held_out.index).sort_values(["user", "timestamp"])
    write_csv(ratings, folder / "ratings.csv")
    write_csv(held_out.iloc[:, :3], folder / "pairs.csv")
    write_csv(
        drawn[is_new].groupby("user").head(25).sort_values(["user", "item"]).iloc[:, :3], folder / "new_users.csv"
    )
    write_csv(make_titles(rng), folder / "movies.csv")
    small = drawn[(drawn["user"] <= SMALL_USERS) & (drawn["item"] <= SMALL_ITEMS)]
    small = small.groupby("user").head(SMALL_ITEMS // 2)
    write_formats(small.sort_values(["user", "timestamp"]), folder / "formats")
    write_csv(make_table(np.random.default_rng(7)), folder / "table.csv")
    write_csv(make_survey(np.random.default_rng(8)), folder / "survey.csv")
    write_csv(make_sensors(np.random.default_rng(9)), folder / "sensors.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
