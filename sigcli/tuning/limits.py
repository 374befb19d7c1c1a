"""How much data a search takes on. The limits follow from --budget alone, so runs repeat."""

from dataclasses import dataclass

_USUAL_SECONDS = 120
_MOST_CELLS = 40_000_000  # in a table of features: 320 MB, of which scikit-learn holds a few copies


@dataclass(frozen=True)
class Limits:
    seconds: float

    @property
    def search_series(self) -> int:
        """Validating the ridge takes time as the cube of this."""
        return self._scaled(1000, 1 / 3, 200, 2000)

    @property
    def search_values(self) -> int:
        """The input cells of those series, so that long ones are fewer."""
        return self._scaled(4_000_000, 1, 200_000, 20_000_000)

    @property
    def training_series(self) -> int:
        return self._scaled(20_000, 1, 1000, 20_000)

    @property
    def training_values(self) -> int:
        return self._scaled(20_000_000, 1, 1_000_000, 40_000_000)

    @property
    def landmarks(self) -> int:
        """The series in which the final ridge's kernel is expanded."""
        return self._scaled(2000, 1 / 3, 400, 3000)

    @property
    def cells(self) -> int:
        return self._scaled(_MOST_CELLS, 1, 4_000_000, _MOST_CELLS)

    def features(self, series: int) -> int:
        """More series get fewer features, down to a point from which they are sampled instead."""
        return min(max(self.cells // series, 4000), 40_000)

    def _scaled(self, usual: int, power: float, least: int, most: int) -> int:
        return int(min(max(usual * (self.seconds / _USUAL_SECONDS) ** power, least), most))
