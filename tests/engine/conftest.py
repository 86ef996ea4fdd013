from tests.query.conftest import ask, club

__all__ = ["ask", "club"]
