"""Saves one sweep with NumPy, SciPy and openpyxl, so that the tests read other people's files."""

import numpy as np
import openpyxl
from scipy.io import savemat

drive = np.linspace(0, 0.8, 21)
power = 50 * np.sin(np.pi / 2 * drive / 0.6) ** 2

np.save("columns.npy", np.column_stack([drive, power]))
np.save("rows.npy", np.asfortranarray([drive, power]).astype(">f4"))
fields = [("beam", "U4"), ("power_mW", "f8"), ("drive", "f4")]
np.save("records.npy", np.array([("left", p, d) for p, d in zip(power, drive)], fields))
np.save("pickled.npy", np.array([{"drive": 1}]))
np.savez_compressed("named.npz", power_mW=power, drive=drive, gain=10, notes=np.array([{}]))
savemat("plain.mat", {"drive": drive, "power_mW": power, "who": "left beam"})
sweep = {"drive_percent": np.round(100 * drive).astype("i4"), "power_mW": power}
savemat("struct.mat", {"sweep": sweep}, do_compression=True, oned_as="column")

book = openpyxl.Workbook()
book.active.append(["Sweeps of both AOMs"])
for name, peak in [("left", 1), ("right", 2)]:
    sheet = book.create_sheet(name)
    for row in [["AOM", name], [], [None, "Drive", "Power (mW)"]]:
        sheet.append(row)
    for d, p in zip(drive, power):
        sheet.append([None, d, peak * p])
book.save("book.xlsx")
