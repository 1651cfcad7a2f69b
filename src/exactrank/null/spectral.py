from ..errors import DeclinedError


def covers(model):
    return False


def plan(*a):
    raise DeclinedError("not yet")
