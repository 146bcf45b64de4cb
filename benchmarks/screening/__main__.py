import argparse

import uvloop

from benchmarks.screening import latency, throughput

parser = argparse.ArgumentParser(description="Screening against a bare proxy, and the time that it adds.")
parser.add_argument("--quick", action="store_true", help="rounds of 2 seconds in place of 8")
parser.add_argument("--floor-only", action="store_true", help="only the comparison with the bare proxy")
arguments = parser.parse_args()
seconds = 2 if arguments.quick else 8
uvloop.run(throughput.against_the_floor(seconds)).show()
for rate in () if arguments.floor_only else latency.RATES:
    latency.at_rate(rate, seconds)
