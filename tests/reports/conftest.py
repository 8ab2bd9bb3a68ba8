from tests.support.reporting import desk, real_desk

__all__ = ["desk", "real_desk"]
