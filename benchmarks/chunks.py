"""What one place's series and one day's map cost over HTTP: ``chunks.py OUT PRODUCT``.

Beside them stands what the two layouts that serve only one kind of reader would cost the other.
"""

import asyncio
import sys
import threading
import time
from pathlib import Path

import intake
from aiohttp import web


def counting_server(folder: Path, sizes: list[int]) -> str:
    """Serves the folder on loopback, and notes the length of each answer."""

    async def count(request: web.Request, response: web.StreamResponse) -> None:
        sizes.append(0 if request.method == "HEAD" else response.content_length or 0)

    application, loop = web.Application(), asyncio.new_event_loop()
    application.router.add_static("/", folder)
    application.on_response_prepare.append(count)
    runner = web.AppRunner(application)
    loop.run_until_complete(runner.setup())
    loop.run_until_complete(web.TCPSite(runner, "127.0.0.1", 0).start())
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return f"http://127.0.0.1:{runner.addresses[0][1]}"


def main(folder: Path, product: str) -> None:
    sizes: list[int] = []
    catalog = intake.open_catalog(f"{counting_server(folder, sizes)}/catalog.yaml")

    def report(label: str, started: float) -> None:
        cost = f"{len(sizes):4} requests, {sum(sizes) / 1e6:7.1f} MB"
        print(f"    {label:14} {cost}, {time.perf_counter() - started:5.1f} s", flush=True)
        sizes.clear()

    for entry in (product, f"{product}_netcdf"):
        print(f"  {entry} over HTTP")
        sizes.clear()
        started, ghi = time.perf_counter(), catalog[entry].to_dask()["ghi"]
        report("opening", started)
        started = time.perf_counter()
        ghi.isel(lat=40, lon=40).load()
        report("one series", started)
        started = time.perf_counter()
        ghi.sel(time=str(ghi.time.values[len(ghi) // 2])[:10]).load()
        report("one day's map", started)
    stored = sum(path.stat().st_size for path in folder.glob(f"data/{product}/*/*.zarr/ghi/*"))
    print(f"  Chunks of whole maps or whole series would cost one of them {stored / 1e6:,.0f} MB.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
