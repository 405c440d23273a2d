from waveint.cli import options as o


def info(format: o.Format = o.OutputFormat.TABLE, output: o.Output = None) -> None:
    """Print where the cache is, its size and its cap.

    WAVEINT_CACHE_DIR moves it, and WAVEINT_CACHE_SIZE sets the cap, as in "500 MB".
    """
    from waveint.cli.output import Destination
    from waveint.cli.streams import put
    from waveint.core.findings import Column, Findings, Table
    from waveint.execution.cache import Cache
    from waveint.support.files import readable, write_atomically
    from waveint.support.machine import format_bytes

    destination, cache = Destination(format, output), Cache()
    sizes = [entry.size for entry in cache.entries()]
    path = readable(str(cache.folder.absolute()))
    if format != o.OutputFormat.TABLE:
        row = {"path": path, "entries": len(sizes), "bytes": sum(sizes), "cap": cache.cap}
        table = Table("", [Column(key, key) for key in row], [row])
        destination.show("cache info", Findings({"rows": table}))
        return
    # Not a table, which would fold a long path.
    text = (
        f"path: {path}\nsize: {format_bytes(sum(sizes))} in {len(sizes):,} entries\n"
        f"cap:  {format_bytes(cache.cap)}\n"
    )
    if output:
        write_atomically(output, text)
    else:
        put(text)


def clear() -> None:
    """Empty the cache. Other files in its folder stay."""
    from waveint.cli.streams import put
    from waveint.execution.cache import Cache
    from waveint.support.machine import format_bytes

    cache = Cache()
    sizes = [entry.size for entry in cache.clear()]
    put(f"Removed {len(sizes):,} entries, {format_bytes(sum(sizes))}, from {cache.folder}\n")
