import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg


@pytest.fixture
def words_only(monkeypatch):
    """Figures are set up but not rendered, which is most of a report's time."""
    monkeypatch.setattr(FigureCanvasAgg, "print_png", lambda *given, **options: None)
