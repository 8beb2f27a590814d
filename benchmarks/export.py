"""The time of one step of the exported C code, beside the Python stepper."""

import subprocess
import tempfile
from pathlib import Path

from fin import QUERY, fin
from harness import race, report

import romkit

STEPS = 200_000
MAIN = """
#include <stdio.h>
#include <time.h>
#include "fin.h"
int main(void) {
    static fin_model m;
    for (int changing = 0; changing < 2; changing++) {
        long count = changing ? STEPS / 20 : STEPS;
        fin_init(&m);
        clock_t start = clock();
        for (long k = 0; k < count; k++) {
            m.inputs[0] = 1 + k % 2;
            if (changing) m.parameters[0] = 5 + k % 2;
            if (fin_step(&m, 0.1)) return 1;
        }
        printf("%g %.17g\\n", (double)(clock() - start) / CLOCKS_PER_SEC / count, m.outputs[0]);
    }
}
"""


def main():
    model = fin()
    rom = romkit.reduce(model, rank=25, samples=romkit.sample(model.parameters, "grid", levels=2))
    with tempfile.TemporaryDirectory() as folder:
        romkit.export(rom, Path(folder, "fin.c"), QUERY)
        Path(folder, "main.c").write_text(MAIN)
        build = ["cc", "-O3", f"-DSTEPS={STEPS}", "main.c", "fin.c", "-lm", "-o", "run"]
        subprocess.run(build, cwd=folder, check=True)
        printed = subprocess.run([Path(folder, "run")], capture_output=True, check=True).stdout
    step, output, changed, _ = map(float, printed.split())
    stepper = rom.stepper(QUERY)
    seconds, last = race(
        {"python": lambda: [stepper.step({"power": 1 + k % 2}) for k in range(4000)][-1]}
    )
    python, gap = seconds["python"] / 4000, abs(last["python"]["T_root"] - output)
    detail = f"{step * 1e9:.0f} ns against {python * 1e6:.0f} µs; outputs differ by {gap:.0e}"
    report("a step in C at rank 25, against `stepper`", python / step, detail=detail)
    report("that step after a change of parameters", changed * 1e6, unit=" µs")


if __name__ == "__main__":
    main()
