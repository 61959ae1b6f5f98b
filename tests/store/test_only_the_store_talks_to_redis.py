"""Only `worker/store` and `messages` issue Redis commands. This reads the source to check it.

`messages` is the client library, which cannot import `worker`. Other code may open a connection,
but only to hand it to one of those two.
"""

import ast
from pathlib import Path

import pytest
from redis import exceptions
from redis.commands import CoreCommands

ROOT = Path(__file__).parents[2]

# Commands such as `get`, `set` and `keys` share their names with methods of other objects. They
# are caught where the client is taken from a store, built or used.
COMMANDS = {"pipeline", "execute_command", "register_script", "scan_iter", "config_get", "ping"} | {
    name for name in dir(CoreCommands) if name[0] in "hxz"
}
MAY_IMPORT = {*dir(exceptions), "parse_url"}
MAY_TAKE_A_CLIENT = ("Store", "Consumer")


def connects(node):
    """Whether this is a call such as `address.connect()`."""
    match node:
        case ast.Call(func=ast.Attribute(attr="connect"), args=[], keywords=[]):
            return True
    return False


def misused_connections(tree):
    """The places where a connection is neither given a plain name nor handed on."""
    names, allowed = set(), []
    for node in ast.walk(tree):
        match node:
            case (
                ast.Assign(targets=[ast.Name() as name], value=value)
                | ast.withitem(optional_vars=ast.Name() as name, context_expr=value)
            ) if connects(value):
                names.add(name.id)
                allowed += (name, value)
            case ast.Call(func=ast.Name(id=taker), args=[first, *_]) if taker in MAY_TAKE_A_CLIENT:
                allowed.append(first)
            case ast.Expr(value=value):
                allowed.append(value)  # Its result is not used.
    for node in ast.walk(tree):
        is_client = connects(node) or (isinstance(node, ast.Name) and node.id in names)
        if is_client and node not in allowed:
            yield node


def redis_uses(source):
    """The numbers of the lines that build a client, take a store's, use one or name a command."""
    tree = ast.parse(source)
    lines = {node.lineno for node in misused_connections(tree)}
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id="request"), attr="client"):
                pass  # The peer of an HTTP request.
            case ast.Attribute(attr=name) if name == "client" or name in COMMANDS:
                lines.add(node.lineno)
            case ast.Import(names=names) if any(is_redis(one.name) for one in names):
                lines.add(node.lineno)
            case ast.ImportFrom(module=str(module), names=names) if is_redis(module):
                lines.update(one.lineno for one in names if one.name not in MAY_IMPORT)
    return sorted(lines)


def is_redis(module):
    return module.partition(".")[0] == "redis"


@pytest.mark.parametrize(
    "line",
    [
        "store.client.get(key)",
        "other.xadd(key, {})",
        "address.connect().set(key, 1)",
        "server = address.connect(); server.delete(key)",
        "with address.connect() as server: server.flushall()",
        "server = address.connect(); helper(server)",
        "self.server = address.connect()",
        "from redis import Redis as R",
        "from redis.sentinel import Sentinel",
        "import redis",
    ],
)
def test_a_use_of_redis_is_found(line):
    assert redis_uses(f"Store(address.connect(), name).exists(key)\n{line}") == [2]


def test_no_module_outside_the_store_uses_a_redis_client():
    paths = [path for package in ("worker", "tasks") for path in (ROOT / package).rglob("*.py")]
    assert ROOT / "tasks/watcher.py" in paths
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in paths
        if not path.is_relative_to(ROOT / "worker/store")
        for line in redis_uses(path.read_text())
    ]
    assert found == []
