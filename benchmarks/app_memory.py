"""The server's memory over 50 uploads, each taken to a forecast. Needs `ps`.

Run with: python -m benchmarks.app_memory
"""

import re
import statistics
import subprocess
import sys

from benchmarks.measure import report
from tests.app.visitor import Visitor
from wardcast.app.studies import MOST_PER_VISITOR
from wardcast.questions.demo import load_example

UPLOADS = 50


def megabytes(pid: int) -> float:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024


def main() -> None:
    rows = load_example("hospital").files["stays.csv"].splitlines(keepends=True)
    command = [sys.executable, "-m", "wardcast", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            visitor, sizes = Visitor(re.search(r"http://\S+", server.stdout.readline())[0]), []
            # A visitor's latest answers are kept on purpose, so those come first.
            for number in range(MOST_PER_VISITOR + UPLOADS):
                # No two files are alike, so that a cache could not hide its growth.
                visitor.begin("overflow").upload("stays.csv", b"".join(rows[: 2500 + 7 * number]))
                assert 'id="answer"' in visitor.do("ask", {"capacity:ICU": "12"})
                sizes.append(megabytes(server.pid))
        finally:
            server.terminate()
    sizes = sizes[MOST_PER_VISITOR:]
    print("MB after every fifth upload:", *(f"{size:.0f}" for size in sizes[4::5]))
    growth = statistics.median(sizes[-10:]) / statistics.median(sizes[:10])
    report("memory over the last 10 uploads / the first 10", growth, at_most=1.05)


if __name__ == "__main__":
    main()
