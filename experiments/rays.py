"""How three recorded events predict an internal multiple.

The two deeper subevents are added and the shallower is taken away. The legs that are left are the
multiple's, so no velocity is needed.
"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.figures import save

GENERATOR, FIRST, SECOND = 1.0, 2.0, 2.6
"""Depths of the reflectors."""
SLOPE = 0.3
"""Distance that a ray moves sideways for each unit of depth."""


def draw_ray(axes: Axes, start: float, depths: list[float], **style: object) -> None:
    """A ray that leaves the surface at `start` and turns at each of `depths`."""
    x, z = start, 0.0
    for depth in [*depths, 0.0]:
        onward = x + SLOPE * abs(depth - z)
        arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "linewidth": 2, **style}
        axes.annotate("", (onward, depth), (x, z), arrowprops=arrow)
        x, z = onward, depth


def main() -> None:
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    multiple, subevents = figure.subplots(1, 2, sharey=True)
    for axes in (multiple, subevents):
        axes.axhline(0, color="black", linewidth=1)
        for depth in (GENERATOR, FIRST, SECOND):
            axes.axhline(depth, color="0.65", linewidth=3, zorder=0)
        axes.set(xlim=(-0.55, 2.5), ylim=(2.85, -0.35))
        axes.axis("off")
    for depth, name in (
        (GENERATOR, "generator j"),
        (FIRST, "reflector i"),
        (SECOND, "reflector k"),
    ):
        multiple.text(-0.53, depth - 0.07, name, color="0.3")

    multiple.set_title("An internal multiple")
    draw_ray(multiple, 0, [FIRST, GENERATOR, SECOND], color="tab:red")

    subevents.set_title("Its three subevents: it arrives at $t_i - t_j + t_k$")
    second_start = 2 * SLOPE * (FIRST - GENERATOR)
    draw_ray(subevents, 0, [FIRST], color="tab:blue")
    draw_ray(subevents, second_start, [SECOND], color="tab:green")
    beside = 0.035  # the shallow subevent lies on the other two, and is drawn just beside them
    draw_ray(subevents, second_start + beside, [GENERATOR], color="tab:orange", linestyle="--")
    subevents.text(0.08, 1.5, "$+t_i$", color="tab:blue", size=13)
    subevents.text(0.8, 0.22, "$-t_j$", color="tab:orange", size=13)
    subevents.text(1.8, 1.5, "$+t_k$", color="tab:green", size=13)
    save(figure, "rays")


if __name__ == "__main__":
    main()
