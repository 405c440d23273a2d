"""One small model, and the ways in which people save it."""

import bz2
import gzip
import lzma
import struct
import zipfile

import h5py
import numpy as np
import scipy.io
import segyio

X, Z = 10.0 * np.arange(36), 10.0 * np.arange(20)
# Whole numbers of m/s, which every format holds exactly.
MODEL = np.round(1500 + 5 * Z + 60 * np.sin(X / 70)[:, None])
CUBE = MODEL[:, None] + 7 * np.arange(5)[:, None]
POINTS = np.column_stack([np.repeat(X, len(Z)), np.tile(Z, len(X)), MODEL.ravel()])
SHUFFLED = np.random.default_rng(0).permutation(POINTS)


def segy(path, traces=MODEL, header=lambda k: {}, **spec_keys):
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, 10.0 * np.arange(traces.shape[1]), len(traces)
    vars(spec).update(spec_keys)
    with segyio.create(str(path), spec) as file:
        for k, trace in enumerate(traces):
            file.header[k], file.trace[k] = header(k), trace.astype(file.dtype)


def patched_segy(path, changes, inserted=b"", appended=b""):
    segy(path)
    raw = bytearray(path.read_bytes())
    for byte, value in changes.items():
        raw[byte - 1 : byte - 1 + len(value)] = value
    path.write_bytes(raw[:3600] + inserted + raw[3600:] + appended)


def su(path, mark, traces=MODEL, grid=(0, 0, 0, 0), interval=10000):
    header = bytearray(240)
    struct.pack_into(f"{mark}HH", header, 114, traces.shape[1], interval)
    struct.pack_into(f"{mark}4f", header, 180, *grid)
    path.write_bytes(b"".join(header + trace.astype(f"{mark}f4").tobytes() for trace in traces))


def records(parts, marker="<i"):
    return b"".join(struct.pack(marker, len(p)) + p + struct.pack(marker, len(p)) for p in parts)


def rsf(path, more="", embedded=False):
    header = 'sfspike\tn1=7 in="old"\n\nsfput\n\tn1=20 d1=0.01 unit1="km" label1="Depth"\n'
    header += f'\tn2=36 d2=10 o2=0 unit2=m\n\tesize=4 data_format="native_float" {more}\n'
    values = MODEL.astype("<f4").tobytes()
    if embedded:
        path.write_bytes(f'{header}in="stdin"\n\n\f\f\4'.encode() + values)
    else:
        path.write_text(f'{header}in="/another/machine/{path.name}@"\n')
        path.with_name(f"{path.name}@").write_bytes(values)


def hdf5(path):
    with h5py.File(path, "w") as file:
        model = file.create_dataset("earth/c", data=MODEL.T[::-1] / 1000, compression="gzip")
        model.attrs["units"] = "km s-1"
        for axis, (name, values) in enumerate({"elevation": -Z[::-1], "x": X}.items()):
            scale = file.create_dataset(f"earth/{name}", data=values)
            scale.attrs["units"] = "meters"
            scale.make_scale(name)
            model.dims[axis].attach_scale(scale)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["vp"], file["dx"] = MODEL, [[10.0]]  # MATLAB shows vp as 20 × 36
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def netcdf(path):
    with scipy.io.netcdf_file(path, "w") as file:
        for name, values in (("depth", Z), ("x", X)):
            file.createDimension(name, len(values))
            scale = file.createVariable(name, "f", (name,))
            scale[:], scale.units = values / 1000, "km"
        packed = file.createVariable("vp", "h", ("depth", "x"))
        packed[:], packed.units = 2 * (MODEL.T - 2000), "m/s"
        packed.scale_factor, packed.add_offset = 0.5, 2000.0


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("folder/v.bin", MODEL.astype("<f4").tobytes())


def lines(rows, separator=" "):
    return "".join(separator.join(f"{value:g}" for value in row) + "\n" for row in rows)


def raw(content):
    return lambda path: path.write_bytes(content)


def text(content):
    return lambda path: path.write_text(content)


def opened(save, *values, **named):
    def write(path):
        with path.open("wb") as stream:
            save(stream, *values, **named)

    return write


_F4 = MODEL.astype("<f4").tobytes()
_INDEXED = np.column_stack([np.arange(36), MODEL])
_END_TEXT = "((SEG: EndText))".ljust(3200).encode("cp037")
_MESH = dict(zip("XZ", np.meshgrid(X, Z), strict=True))
WRITERS = {
    "npy": opened(np.save, MODEL),
    "npy, depth first": opened(np.save, MODEL.T),
    "npy, columns": opened(np.save, SHUFFLED),
    "npz": opened(np.savez_compressed, vp=MODEL.T, x=X, z=Z),
    "float32": raw(_F4),
    "float32 in km/s, as float64": raw((MODEL / 1000).astype(">f8").tobytes()),
    "float64": raw(MODEL.tobytes()),
    "int16": raw(MODEL.astype(">i2").tobytes()),
    "sizes first": raw(struct.pack("<2i", 20, 36) + _F4),
    "Fortran": raw(records([_F4])),
    "Fortran rows": raw(
        records([struct.pack(">2i", 36, 20), *(row.astype(">f8").tobytes() for row in MODEL)], ">q")
    ),
    "gzip": raw(gzip.compress(_F4)),
    "bzip2": raw(bz2.compress(lines(MODEL).encode())),
    "xz": raw(lzma.compress(MODEL.tobytes())),
    "zip": zipped,
    "SEG-Y": lambda path: segy(path, header=lambda k: {181: 1000 * k, 71: -100}, format=1),
    "SEG-Y 0, bytes unassigned": lambda path: patched_segy(path, {3505: b"\0\1", 3529: b"junk"}),
    "SEG-Y 0, extended": lambda path: segy(path, ext_headers=2),
    "SEG-Y 1, open-ended": lambda path: patched_segy(
        path, {3501: b"\1\0", 3505: b"\xff\xff"}, b"@" * 3200 + _END_TEXT
    ),
    "SEG-Y 2, trailer": lambda path: patched_segy(
        path, {3501: b"\2\0", 3221: b"\0\0", 3269: b"\0\0\0\x14", 3532: b"\1"}, b"", _END_TEXT
    ),
    "SU": lambda path: su(path, "<"),
    "SU with its grid": lambda path: su(path, ">", grid=(10, 0, 10, 0), interval=0),
    "rsf": rsf,
    "rsf in one file": lambda path: rsf(path, embedded=True),
    "MATLAB": opened(scipy.io.savemat, {"vp": MODEL.T, **_MESH}, do_compression=True),
    "MATLAB structure": opened(scipy.io.savemat, {"m": {"v": MODEL.T, "dx": 10, "dz": 10}}),
    "MATLAB 7.3": matlab_73,
    "HDF5": hdf5,
    "NetCDF": netcdf,
    "flat list": text(lines(MODEL.reshape(-1, 1))),
    "list under its sizes": text("36 20\n" + lines(MODEL.reshape(-1, 1))),
    "wrapped list": text(lines(MODEL.reshape(-1, 6))),
    "wrapped traces": text(lines(row[k : k + 6] for row in MODEL for k in range(0, 20, 6))),
    "columns": text(lines(SHUFFLED)),
    "columns, depth first": text(lines(POINTS[:, [1, 0, 2]], ",")),
    "named columns": text("Vp (m/s);Z [m];X [m]\n" + lines(SHUFFLED[:, ::-1], ";")),
    "a line of units": text("# x y v\n# m m m/s\n" + lines(POINTS * [1, -1, 1], "\t")),
    "pandas columns": text(",x,z,vp\n" + lines(np.column_stack([range(720), POINTS]), ",")),
    "pandas grid": text("," + lines([range(20), *_INDEXED], ",")),
    "pandas grid, no index": text(lines([range(20), *MODEL], ",")),
    "pandas grid, no header": text(lines(_INDEXED, ",")),
    "coordinates round a grid": text("z\\x," + lines([X, *np.column_stack([Z, MODEL.T])], ",")),
}
