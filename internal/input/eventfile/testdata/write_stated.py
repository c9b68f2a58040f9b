"""Write files whose metadata changes what their values mean.

Usage: write_stated.py WRITER FOLDER

Beside each file, NAME.want holds what the library itself reads back from it:
a line for each event, with its energy in EeV, its time in UTC and its zenith
in degrees. An unknown value is a dash.
"""
import datetime
import re
import sys
import zipfile
from pathlib import Path

import numpy as np

writer, folder = sys.argv[1], Path(sys.argv[2])
n = 450  # more than the rows that a layout is judged from
draw = np.random.default_rng(1)
eev = np.round(10 / (1 - draw.random(n)) ** 0.5, 2)
degrees = np.round(5 + 55 * draw.random(n), 1)
start = datetime.datetime(2016, 12, 30, 23, 0, 0)  # a leap second follows
dates = [start + datetime.timedelta(seconds=541 * i + i % 4 / 4) for i in range(n)]


def want(name, energies, times=None, zeniths=None):
    rows = zip(energies, ["-"] * n if times is None else times, ["-"] * n if zeniths is None else zeniths)
    (folder / f"{name}.want").write_text("".join(f"{float(e)!r} {t} {z}\n" for e, t, z in rows))


def write_astropy():
    from astropy import units as u
    from astropy.io import fits
    from astropy.table import MaskedColumn, QTable, Table
    from astropy.time import Time
    from astropy.utils import iers

    iers.conf.auto_download = False
    utc = Time(dates)

    def iso(time):
        return Time(time.utc, format="isot", precision=6).value

    def round_trip(name, table, **options):
        table.write(folder / name, **options)
        back = QTable.read(folder / name, **({"astropy_native": True} if name.endswith("fits") else {}))
        energy = getattr(back["energy"], "physical", back["energy"])
        want(name, energy.to_value(u.EeV), iso(back["t0"]) if "t0" in back.colnames else None,
             back["zenith"].to_value(u.deg) if "zenith" in back.colnames else None)

    forms = "jd mjd unix unix_tai gps cxcsec jyear byear decimalyear yday iso isot fits".split()
    for i, form in enumerate(forms):
        time = Time(getattr(utc, ["utc", "tt", "tai"][i % 3]), format=form)
        round_trip(f"{form}.ecsv", QTable({"t0": time, "energy": eev * u.EeV}))
    for scale in ["utc", "tai", "tt", "tdb", "tcg", "tcb"]:
        table = QTable({"t0": getattr(utc, scale), "energy": eev * u.EeV})
        round_trip(f"{scale}_two_parts.ecsv", table, serialize_method={Time: "jd1_jd2"}, delimiter=",")
        round_trip(f"{scale}.fits", table)
    for unit in [u.arcmin, u.arcsec, u.mrad, u.rad, u.mas, u.hourangle]:
        table = QTable({"energy": (eev * u.EeV).to(u.PeV), "zenith": (degrees * u.deg).to(unit), "quality": eev})
        round_trip(f"{unit}.ecsv", table)
    round_trip("dex.ecsv", QTable({"energy": u.Dex(eev * 1e9 * u.GeV), "last": eev}))
    round_trip("multiple.fits", QTable({"energy": eev * 10 * u.Unit("1e17 eV")}))
    round_trip("table.vot", QTable({"energy": eev * 1e6 * u.TeV, "zenith": degrees * 60 * u.arcmin}), format="votable")

    hidden = np.arange(n) % 9 == 0
    for name in ["mask.ecsv", "mask.fits"]:
        Table({"energy": MaskedColumn(eev, unit="EeV", mask=hidden)}).write(folder / name, serialize_method="data_mask")
        want(name, Table.read(folder / name)["energy"].compressed())

    def keyed(name, column, kind=fits.BinTableHDU, **keywords):
        hdu = kind.from_columns([column, fits.Column("ENERGY", "D25.17" if kind is fits.TableHDU else "D", "EeV", array=eev)])
        hdu.header.update(keywords)
        hdu.writeto(folder / name)

    reference = Time(51910, 7.428703703703703e-4, format="mjd", scale="tt")
    met = (utc - reference).sec
    origin = dict(MJDREFI=51910, MJDREFF=7.428703703703703e-4, TIMESYS="TT")
    for name, column, keywords in [
        ("zero", fits.Column("TIME", "D", "s", array=met - 5e8 - 0.25), dict(origin, TIMEZERI=500000000, TIMEZERF=0.25)),
        ("offset", fits.Column("TIME", "D", array=(met - 86400) / 86400), dict(origin, TIMEUNIT="d", TIMEOFFS=1.0)),
        ("linear", fits.Column("CLOCK", "D", array=2 * (met - 100)), dict(origin, TCTYP1="TT", TCUNI1="s", TCRVL1=100.0, TCDLT1=0.5)),
        ("date", fits.Column("TIME", "D", "h", array=(utc - Time("2016-01-01", scale="tai")).sec / 3600), dict(DATEREF="2016-01-01", TIMESYS="TAI")),
        ("mjd", fits.Column("MJD", "D", array=utc.tai.mjd), dict(TIMESYS="TAI")),
        ("jd", fits.Column("JD", "D", array=utc.tt.jd), dict(TIMESYS="TT(TAI)")),
        ("iso", fits.Column("DATE", "23A", array=utc.tt.isot), dict(TIMESYS="TT")),
        ("named", fits.Column("TIME_UTC", "23A", array=utc.isot), origin),
    ]:
        keyed(f"{name}.fits", column, **keywords)
        want(f"{name}.fits", eev, iso(utc))
    keyed("ascii.fits", fits.Column("TIME", "F20.6", "s", array=met), fits.TableHDU, **origin)
    want("ascii.fits", eev, iso(utc))
    Table.read(folder / "zero.fits").write(folder / "from_fits.ecsv")
    want("from_fits.ecsv", eev, iso(utc))

    # Two observations, each with good times of its own, which count from another origin.
    hdus, kept = [fits.PrimaryHDU()], []
    for version, rows in enumerate([np.arange(200), np.arange(200, n)], 1):
        events = fits.BinTableHDU(Table({"TIME": met[rows] * u.s, "ENERGY": eev[rows] * u.EeV}), name="EVENTS", ver=version)
        events.header.update(origin)
        ends = met[rows[[100, 10]]], met[rows[[150, 50]]]
        good = fits.BinTableHDU(Table({"START": ends[0] - 86400, "STOP": ends[1] - 86400}), name="GTI", ver=version)
        good.header.update(origin, MJDREFI=51911)
        hdus += [events, good]
        kept += [i for i in rows if any((ends[0] <= met[i]) & (met[i] <= ends[1]))]
    fits.HDUList(hdus).writeto(folder / "observations.fits")
    want("observations.fits", eev[kept], iso(utc[kept]))


def write_numpy():
    for kind in ["<f2", ">f2", np.longdouble]:
        name = np.dtype(kind).str.replace("<", "little_").replace(">", "big_") + ".npy"
        np.save(folder / name, np.array(list(zip(eev, degrees > 30)), [("energy", kind), ("time_ok", "?")]))
        want(name, np.load(folder / name)["energy"])


def write_pandas():
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    def iso(times):
        return times.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S.%f")

    index = pd.DatetimeIndex(dates, tz="UTC").tz_convert("Asia/Tokyo")
    frame = pd.DataFrame({"energy": eev, "good": degrees > 30}, index=index)
    frame.to_parquet(folder / "index.parquet")
    frame.to_parquet(folder / "index_int96.parquet", use_deprecated_int96_timestamps=True)
    frame.to_csv(folder / "index.csv")
    for name in ["index.parquet", "index_int96.parquet", "index.csv"]:
        want(name, eev, iso(pd.read_parquet(folder / "index.parquet").index))
    # The test reads with the zone -03:00 in its settings, which holds only for times without one.
    frame.tz_localize(None).to_parquet(folder / "local_int96.parquet", use_deprecated_int96_timestamps=True)
    want("local_int96.parquet", eev, iso(pd.read_parquet(folder / "local_int96.parquet").index.tz_localize("-03:00")))

    for name, attrs in [("attrs", {"energy_unit": "PeV"}), ("attrs_units", {"units": {"energy": "PeV"}})]:
        frame = pd.DataFrame({"energy": eev * 1000})
        frame.attrs = attrs
        frame.to_parquet(folder / f"{name}.parquet")
        want(f"{name}.parquet", eev)
    schema = pa.schema([pa.field("energy", pa.float64(), metadata={"unit": "TeV"}), pa.field("zenith", pa.float64(), metadata={"unit": "arcmin"})])
    pq.write_table(pa.table([eev * 1e6, degrees * 60], schema=schema), folder / "fields.parquet")
    want("fields.parquet", eev, None, degrees)
    pq.write_table(pa.table({"energy": eev.astype("f2")}), folder / "half.parquet")
    want("half.parquet", pq.read_table(folder / "half.parquet")["energy"].to_numpy())
    yaml = ("datatype:\n- {name: energy, unit: PeV, datatype: float64}\n- {name: zenith, datatype: float64}\nmeta: !!omap\n"
            "- __serialized_columns__:\n    energy:\n      unit: !astropy.units.Unit {unit: PeV}\n")
    table = pa.table({"energy": eev * 1000, "zenith": degrees}).replace_schema_metadata({"table_meta_yaml": yaml})
    pq.write_table(table, folder / "astropy.parquet")
    want("astropy.parquet", eev, None, degrees)


def write_openpyxl():
    import openpyxl

    for name in ["minutes", "iso", "hidden", "unit"]:
        book = openpyxl.Workbook(iso_dates=name == "iso")
        sheet = book.active
        sheet.append(["time", "energy"])
        for row, (date, energy) in enumerate(zip(dates, eev), 2):
            sheet.append([date, energy * (1000 if name == "unit" else 1)])
            sheet.cell(row, 1).number_format = "mm:ss.0" if name == "minutes" else "yyyy-mm-dd"
            sheet.cell(row, 2).number_format = '0 "PeV"' if name == "unit" else "0.00E+00"
            sheet.row_dimensions[row].hidden = name == "hidden" and row % 7 == 0
        book.save(folder / f"{name}.xlsx")
        back = openpyxl.load_workbook(folder / f"{name}.xlsx").active
        rows = [row for row in back.iter_rows(min_row=2) if not back.row_dimensions[row[0].row].hidden]
        want(f"{name}.xlsx", [row[1].value / (1000 if name == "unit" else 1) for row in rows],
             [(row[0].value + datetime.timedelta(hours=3)).isoformat() for row in rows])

    # The strict form has other namespaces, and its dates in ISO 8601. Excel stores the value of a total.
    with zipfile.ZipFile(folder / "iso.xlsx") as source, zipfile.ZipFile(folder / "strict.xlsx", "w") as strict:
        for member in source.namelist():
            text = re.sub(r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/",
                          r"http://purl.oclc.org/ooxml/\1/", source.read(member).decode())
            total = f'<row r="{n + 2}"><c r="B{n + 2}"><f>SUM(B2:B{n + 1})</f><v>{eev.sum()}</v></c></row>'
            strict.writestr(member, text.replace("</sheetData>", total + "</sheetData>"))
    (folder / "strict.xlsx.want").write_text((folder / "iso.xlsx.want").read_text())


def write_h5py():
    import h5py

    with h5py.File(folder / "runs.h5", "w") as file:
        for run, rows in [(1, slice(0, 100)), (2, slice(100, n))]:
            file[f"run_{run}/energy"] = eev[rows] * 1000
            file[f"run_{run}/energy"].attrs["units"] = np.bytes_("PeV")
            file[f"run_{run}/id"] = np.arange(len(eev[rows]))
    with h5py.File(folder / "simulation.h5", "w") as file:
        file["mc/energy"] = np.tile(eev, 2) * 1.1
        file["reco"] = np.array(eev * 1e6, [("energy", "f8")])
        file["reco"].attrs["energy_unit"] = "TeV"
    want("h5", eev)


globals()["write_" + writer]()
