"""The routes, one file a subject. Each has a `routes` table, and all but the `public` need the token."""

import importlib
import pkgutil

from aiohttp import web


def all_routes() -> list[web.RouteDef]:
    subjects = (f"{__name__}.{found.name}" for found in pkgutil.iter_modules(__path__))
    return [route for subject in subjects for route in importlib.import_module(subject).routes]
