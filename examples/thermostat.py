"""A thermostat in closed loop: it switches the heat sink's power, and later a fan starts."""

import numpy as np

import romkit
from romkit_heat import HeatSink

fins = {"k1": 5, "k2": 5, "k3": 5, "k4": 5}
model = HeatSink().build(romkit.Setup(parameters={**fins, "Bi": (0.1, 1)}))
rom = romkit.reduce(model, rank=16)

stepper = rom.stepper({"Bi": 0.1}, time=romkit.TimeGrid(end=20, step=0.01))
power, log = 1.0, []
while stepper.time < 20:
    fan = {"Bi": 0.1 if stepper.time < 10 else 1.0}
    temperature = stepper.step({"power": power}, parameters=fan)["T_root"]
    power = 0.0 if temperature > 0.55 else 1.0 if temperature < 0.45 else power
    log.append((stepper.time, temperature, power))

time, temperature, power = np.transpose(log)
duty = power[(time > 5) & (time < 10)].mean(), power[time > 15].mean()
print(f"the heater is on for {duty[0]:.0%} of the time, and for {duty[1]:.0%} with the fan")
