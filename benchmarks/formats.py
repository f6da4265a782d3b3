"""How the readers' time and memory grow from 60 to 600 days."""

import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from heatshift.formats.logs import read_logs
from heatshift.formats.prices import read_prices

SHORT_DAYS, LONG_DAYS = 60, 600
START = datetime(2024, 1, 1, tzinfo=UTC)


def plain(at: datetime, indoor: float, heat: float) -> str:
    return f"{at:%Y-%m-%d %H:%M},{indoor:.4f},{indoor - 15:.4f},{heat:.4f}"


def european(at: datetime, indoor: float, heat: float) -> str:
    return f"{at:%d/%m/%Y %H:%M};{indoor:.4f};{indoor - 15:.4f};{heat:.4f}".replace(".", ",")


def ecobee(at: datetime, indoor: float, heat: float) -> str:
    return f"{at:%Y-%m-%d,%H:%M:%S},{indoor:.1f},{heat * 300:.0f}" + ",65" * 17


def home_assistant(at: datetime, indoor: float, heat: float) -> str:
    return f"climate.hall,heat,{at.isoformat()},{indoor:.1f},{'heating' if heat > 0.5 else 'idle'}"


def nest(at: datetime, indoor: float, heat: float) -> str:
    used = {"interval_start": at.isoformat(), "indoor_temp": indoor, "heating_time": heat * 900}
    return json.dumps(used | {f"other_field_{index}": 0 for index in range(40)})


def entsoe(at: datetime, indoor: float, heat: float) -> str:
    period = (f"{at + timedelta(minutes=ahead):%d/%m/%Y %H:%M:%S}" for ahead in (0, 15))
    return f"{' - '.join(period)},BZN|NL,Without Sequence,{200 * heat:.2f}"


Reader = Callable[..., object]
Row = Callable[[datetime, float, float], str]
FORMATS: dict[str, tuple[str, Row, int]] = {
    "plain": ("time,indoor_c,outdoor_c,heat_fraction", plain, 5),
    "plain, European spelling": ("time;indoor_c;outdoor_c;heat_fraction", european, 5),
    "ecobee": ("Date,Time,Current Temp (C),Heat Stage 1 (sec)" + ",Other" * 17, ecobee, 5),
    "Home Assistant": (
        "entity_id,state,last_changed,current_temperature,hvac_action",
        home_assistant,
        5,
    ),
    "Nest": ("", nest, 15),
    "ENTSO-E prices": ("MTU (UTC),Area,Sequence,Day-ahead Price (EUR/MWh)", entsoe, 15),
}


def write(path: Path, header: str, row: Row, minutes: int, days: int) -> None:
    draws = np.random.default_rng(0).random((days * 1440 // minutes, 2)).tolist()
    rows = (
        row(START + timedelta(minutes=minutes * index), 18 + 4 * warmth, heat)
        for index, (warmth, heat) in enumerate(draws)
    )
    path.write_text("\n".join((header, *rows)))


def measure(read: Reader, path: Path) -> tuple[float, float]:
    """Return CPU seconds and peak megabytes, from separate reads because tracing is slow."""
    started = time.process_time()
    read(path, timezone="UTC")
    seconds = time.process_time() - started
    tracemalloc.start()
    read(path, timezone="UTC")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    print(f"| Format | {LONG_DAYS} days | Time against {SHORT_DAYS} days | Memory | Against |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log"
        for name, shape in FORMATS.items():
            read: Reader = read_prices if "prices" in name else read_logs
            write(path, *shape, SHORT_DAYS)
            read(path)  # Pays for NumPy's lazy imports.
            short_s, short_mb = measure(read, path)
            write(path, *shape, LONG_DAYS)
            long_s, long_mb = measure(read, path)
            times = f"{long_s:.1f} s | {long_s / short_s:.1f}x"
            print(
                f"| {name} | {times} | {long_mb:.0f} MB | {long_mb / short_mb:.1f}x |", flush=True
            )


if __name__ == "__main__":
    main()
