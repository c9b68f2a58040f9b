"""Write one set of events in many formats, with the libraries that users have.

Usage: write_files.py WRITER FOLDER EVENTS

Every file has the energies, times, ids, zenith angles and runs of events.csv.
The files in testdata/written come from each of the writers with 12 events.
"""
import bz2
import csv
import datetime
import gzip
import lzma
import random
import sys
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

writer, folder, n = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
draw = random.Random(1)
start = datetime.datetime(2016, 12, 31, 23, 0, 0)  # a leap second follows
ids = [2**53 + 1 + i for i in range(n)]
times = [start + datetime.timedelta(seconds=540 * i + i % 4 / 4)
         for i in range(n)]
energies = [round(10 / (1 - draw.random()) ** 0.5, 2) for _ in range(n)]
zeniths = [round(5 + 55 * draw.random(), 1) for _ in range(n)]
runs = [17] * n
columns: dict[str, list[Any]] = {
    "id": ids, "time": times, "energy": energies, "zenith": zeniths,
    "run": runs}
tev = [round(e * 1e6) for e in energies]


def write_csv() -> None:
    with open(folder / "events.csv", "w", newline="") as out:
        csv.writer(out).writerows([list(columns), *zip(*columns.values())])


def write_wrappers(name: str) -> None:
    data = (folder / name).read_bytes()
    (folder / f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))
    (folder / f"{name}.xz").write_bytes(lzma.compress(data))
    (folder / f"{name}.bz2").write_bytes(bz2.compress(data))
    with zipfile.ZipFile(folder / f"{name}.zip", "w",
                         zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.txt", "Events of 2017")
        archive.writestr(f"data/{name}", data)
        archive.writestr(f"__MACOSX/data/._{name}", "x")


def write_numpy() -> None:
    def records(order: str) -> Any:
        return np.array(list(zip(*columns.values())), dtype=[
            ("id", order + "u8"), ("time", order + "M8[ms]"),
            ("energy", order + "f4"), ("zenith", order + "f8"),
            ("run", order + "i2")])

    plain = records("<")
    np.save(folder / "records.npy", plain)
    np.save(folder / "big_endian.npy", records(">"))
    odd = np.zeros(n, np.dtype([
        ("ok", "?"), ("id", "U20"), ("trace", "f4", (3,)), ("time", "S30"),
        ("sd", [("energy", "f8"), ("θ", "f8"), ("zenith", "f4")]),
        ("run", "u1")], align=True))
    odd["id"], odd["run"] = ids, runs
    odd["time"] = [t.isoformat() for t in times]
    odd["sd"]["energy"], odd["sd"]["zenith"] = energies, zeniths
    np.save(folder / "nested.npy", odd)
    arrays = {name: plain[name] for name in columns}
    np.savez(folder / "arrays.npz", edges=np.arange(5), **arrays)
    arrays["energy"] = np.array(tev)
    np.savez_compressed(folder / "unit.npz", energy_unit="TeV", **arrays)
    np.savez(folder / "records.npz", live=np.ones(3), events=plain)
    write_wrappers("records.npy")


def write_astropy() -> None:
    from astropy import units
    from astropy.io import fits
    from astropy.table import Table
    from astropy.time import Time
    from astropy.utils import iers

    iers.conf.auto_download = False
    utc = Time(times)
    table = Table({"id": np.array(ids, "u8"), "time": utc,
                   "energy": np.array(tev) * units.TeV,
                   "zenith": zeniths * units.deg, "run": runs})
    table.write(folder / "table.fits")
    table.write(folder / "table.ecsv")
    write_wrappers("table.fits")

    def events(scale: str, day: int, fraction: float) -> Any:
        reference = Time(day, fraction, format="mjd", scale=scale)
        hdu = fits.BinTableHDU.from_columns([
            fits.Column("EVENT_ID", "K", array=ids),
            fits.Column("FLAGS", "11X", array=np.ones((n, 11), bool)),
            fits.Column("TRACE", "PE()", array=[[1.0, 2.0]] * n),
            fits.Column("TIME", "D", "s", array=(utc - reference).sec),
            fits.Column("ENERGY", "E", "TeV", array=tev),
            fits.Column("ZENITH_ANGLE", "I", "deg",
                        array=[round(10 * z - 300) for z in zeniths]),
        ], name="EVENTS")
        hdu.header.update(TSCAL6=0.1, TZERO6=30, TIMESYS=scale.upper(),
                          MJDREFI=day, MJDREFF=fraction, OBS_ID=17)
        return hdu

    area = fits.BinTableHDU.from_columns(
        [fits.Column("ENERGY", "E", "TeV", array=[1, 2])], name="AEFF")
    for scale, day, fraction in [("tt", 51910, 7.428703703703703e-4),
                                 ("utc", 52706, 0.0)]:
        fits.HDUList([fits.PrimaryHDU(np.ones((3, 5))), area,
                      events(scale, day, fraction)]
                     ).writeto(folder / f"telescope_{scale}.fits")
    fits.TableHDU.from_columns([
        fits.Column("id", "I17", array=ids),
        fits.Column("time", "A23", array=utc.isot),
        fits.Column("energy", "D20.10", "TeV", array=tev),
        fits.Column("zenith", "F5.1", array=zeniths),
        fits.Column("run", "I3", array=runs)]).writeto(folder / "ascii.fits")


def write_openpyxl() -> None:
    import openpyxl
    from openpyxl.utils.datetime import CALENDAR_MAC_1904

    for name in ["person", "mac", "two_columns"]:
        book = openpyxl.Workbook()
        if name == "mac":
            book.epoch = CALENDAR_MAC_1904
        notes = book.worksheets[0]
        notes.title = "Notes"
        notes.append(["Energy scale", 1.02])
        notes.append(["Made on", start])
        sheet = book.create_sheet("Showers")
        sheet.append([None, "Showers above 10 EeV, winter 2017"])
        sheet.merge_cells("B1:F1")
        sheet.append([])
        split = name == "two_columns"
        sheet.append([None, "Event ID", *(["Date"] * split), "Time",
                      "Energy\n(EeV)", "Zenith (°)", "Run", "Remark"])
        for i, t in enumerate(times):
            when: list[Any] = [t.date(), t.time()] if split else [t]
            sheet.append([None, str(ids[i]), *when, energies[i], zeniths[i],
                          runs[i], 'a "good"\tone' if i == 3 else None])
            if i % 7 == 5:
                sheet.append([])
        book.save(folder / f"{name}.xlsx")
    write_wrappers("person.xlsx")


def write_pandas() -> None:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    frame = pd.DataFrame(columns)
    frame.to_parquet(folder / "pandas.parquet")
    frame.to_json(folder / "pandas.json", date_format="iso")
    frame.to_json(folder / "split.json", orient="split", date_format="iso")
    frame["time"] = frame["time"].dt.tz_localize("UTC").dt.tz_convert(
        "America/Argentina/Mendoza")
    frame["run"] = frame["run"].astype(str).astype("category")
    frame["energy"] = frame["energy"].astype("float32")
    frame["trace"] = [[1.0, 2.0]] * n
    frame.set_index("time").to_parquet(folder / "indexed.parquet")
    table = pa.table(columns)
    for codec in ["none", "gzip", "brotli", "lz4", "zstd"]:
        pq.write_table(table, folder / f"{codec}.parquet", compression=codec,
                       row_group_size=n // 2 + 1, data_page_size=512,
                       data_page_version="2.0" if codec < "l" else "1.0")
    table = table.set_column(2, "energy", table["energy"].cast(
        pa.string()).cast(pa.decimal128(12, 2)))
    pq.write_table(table, folder / "spark.parquet", flavor="spark",
                   use_dictionary=False)
    write_wrappers("pandas.parquet")
    for name in ["events.csv", "pandas.parquet"]:
        with pa.output_stream(folder / f"{name}.zst") as out:
            out.write((folder / name).read_bytes())


def write_h5py() -> None:
    import h5py

    stamps = [t.isoformat().encode() for t in times]
    with h5py.File(folder / "it's columns.h5", "w") as file:
        file["meta/gain"] = [1.0, 2.0]
        for name, values in {**columns, "time": stamps, "energy": tev}.items():
            file["events/" + name] = values
        file["events/energy"].attrs["unit"] = "TeV"
        file["events/trace"] = np.ones((n, 3))
    with h5py.File(folder / "records.h5", "w") as file:
        file["events"] = np.array(
            list(zip(ids, stamps, energies, zeniths, runs)),
            dtype=list(zip(columns, ["i8", "S30", "f8", "f8", "i4"])))


write_csv()
globals()["write_" + writer]()
