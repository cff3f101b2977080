from .columns import Schema

TABLES: tuple[Schema, ...] = ()
