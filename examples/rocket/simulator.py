"""The flight of a water rocket: a two-litre bottle, partly filled with water and pumped up with air.

    python3 simulator.py launch.ini

It is an ordinary program that needs only Python and knows nothing of asktell. The air expands adiabatically
and drives the water out as Bernoulli's law says; then the air itself blows out, choked at first; and then the
rocket coasts against drag and gravity. The classical Runge-Kutta method integrates all three phases.
"""

import configparser
import math
import sys

GRAVITY = 9.81  # m/s²
AMBIENT = 101_325.0  # Pa
AIR_DENSITY, WATER_DENSITY = 1.2, 998.0  # kg/m³
GAMMA = 1.4
VOLUME = 2e-3  # m³
FRONTAL_AREA = math.pi * 0.052**2  # m²
BOTTLE_MASS, FIN_MASS = 0.055, 0.006  # kg
FIN_DRAG = 0.012
NOSES = {"none": (0.62, 0.0), "cone": (0.34, 0.012), "ogive": (0.24, 0.035)}  # Drag coefficient, and kg.
RAIL = 1.0  # m. The rocket keeps its heading until it has left the launch rail.
STEPS = {"thrust": 1e-4, "coast": 7e-4}  # s


class Rocket:
    def __init__(self, design):
        self.water = design.getfloat("water_litres") * 1e-3 * WATER_DENSITY
        self.pressure = design.getfloat("pressure_bar") * 1e5 + AMBIENT
        self.nozzle = math.pi * (design.getfloat("nozzle_mm") * 1e-3 / 2) ** 2
        self.angle = math.radians(design.getfloat("angle_degrees"))
        fins, ballast = design.getint("fins"), design.getfloat("ballast_grams") * 1e-3
        nose_drag, nose_mass = NOSES[design["nose"]]
        self.dry_mass = BOTTLE_MASS + fins * FIN_MASS + nose_mass + ballast
        self.drag_area = (nose_drag + fins * FIN_DRAG) * FRONTAL_AREA
        self.density = AIR_DENSITY * self.pressure / AMBIENT
        self.air = self.density * (VOLUME - self.water / WATER_DENSITY)

        # Distances from the tip, in metres. Stable flight needs the centre of mass ahead of that of pressure.
        centre_of_mass = (BOTTLE_MASS * 0.22 + fins * FIN_MASS * 0.42 + nose_mass * 0.06) / self.dry_mass
        centre_of_pressure = (2 * 0.08 + 0.9 * fins * 0.42) / (2 + 0.9 * fins)
        self.stability = (centre_of_pressure - centre_of_mass) / 0.104  # In bottle diameters.

    def jet(self, water, air):
        """The thrust, and the water and the air that leave in a second."""
        density = air / (VOLUME - max(water, 0.0) / WATER_DENSITY)
        pressure = self.pressure * (density / self.density) ** GAMMA
        if pressure <= 1.001 * AMBIENT:
            return 0.0, 0.0, 0.0
        if water > 0:
            speed = math.sqrt(2 * (pressure - AMBIENT) / WATER_DENSITY)
            flow = WATER_DENSITY * self.nozzle * speed
            return flow * speed, flow, 0.0
        outlet = max(AMBIENT, pressure * (2 / (GAMMA + 1)) ** (GAMMA / (GAMMA - 1)))
        drop = 1 - (outlet / pressure) ** (1 - 1 / GAMMA)
        speed = math.sqrt(2 * GAMMA / (GAMMA - 1) * pressure / density * drop)
        flow = density * (outlet / pressure) ** (1 / GAMMA) * self.nozzle * speed
        return flow * speed + (outlet - AMBIENT) * self.nozzle, 0.0, flow

    def rates(self, state):
        x, y, vx, vy, water, air = state
        thrust, water_flow, air_flow = self.jet(water, air)
        speed, mass = math.hypot(vx, vy), self.dry_mass + max(water, 0.0) + air
        push = (thrust - 0.5 * AIR_DENSITY * self.drag_area * speed**2) / mass
        if math.hypot(x, y) < RAIL and vy >= 0:
            push = max(0.0, push - GRAVITY * math.sin(self.angle))
            ax, ay = push * math.cos(self.angle), push * math.sin(self.angle)
        else:
            ax, ay = push * vx / speed, push * vy / speed - GRAVITY
        return vx, vy, ax, ay, -water_flow, -air_flow


def runge_kutta(rates, state, step):
    def ahead(slopes, share):
        return [value + share * step * slope for value, slope in zip(state, slopes, strict=True)]

    k1 = rates(state)
    k2 = rates(ahead(k1, 0.5))
    k3 = rates(ahead(k2, 0.5))
    k4 = rates(ahead(k3, 1.0))
    return ahead([a + 2 * b + 2 * c + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)], 1 / 6)


def fly(rocket):
    """The range, the greatest height, and the greatest acceleration in g."""
    state = [0.0, 0.0, 0.0, 0.0, rocket.water, rocket.air]
    height = load = 0.0
    while True:
        burning = rocket.jet(*state[4:])[0] > 0
        last, state = state, runge_kutta(rocket.rates, state, STEPS["thrust" if burning else "coast"])
        if burning:
            load = max(load, math.hypot(*rocket.rates(state)[2:4]) / GRAVITY)
        if state[2] <= 0:
            sys.exit("the rocket is too heavy to leave the rail")
        height = max(height, state[1])
        if state[1] < 0:
            return last[0] + (state[0] - last[0]) * last[1] / (last[1] - state[1]), height, load


def main(path):
    launch = configparser.ConfigParser()
    launch.read(path)
    rocket = Rocket(launch["rocket"])
    distance, height, load = fly(rocket)
    print(f"stability = {rocket.stability:.6f} diameters")
    print(f"acceleration = {load:.5f} g")
    print(f"height = {height:.5f} m")
    print(f"range = {distance:.5f} m")


if __name__ == "__main__":
    main(sys.argv[1])
