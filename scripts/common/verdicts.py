"""A figure beside what has been reached and what is aimed at."""

from typing import NamedTuple


class Bar(NamedTuple):
    """A benchmark fails when a figure is worse than what was `reached` by more than its `noise`."""

    reached: float
    noise: float
    goal: float
    is_cost: bool = False

    def holds(self, name: str, figure: float) -> bool:
        """Prints the verdict too."""
        way = -1 if self.is_cost else 1
        holds, is_met = way * (figure - self.reached) >= -self.noise, way * (figure - self.goal) >= 0
        verdict = "A LOSS" if not holds else "goal met" if is_met else "goal not met"
        print(f"{name}: {figure:.2f} (reached before: {self.reached:g}; goal: {self.goal:g}): {verdict}", flush=True)
        return bool(holds)
