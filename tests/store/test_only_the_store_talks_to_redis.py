"""Only `worker/store` and `messages` issue Redis commands. This reads the source to check it."""

import ast
from pathlib import Path

import pytest
from redis.commands import CoreCommands

ROOT = Path(__file__).parents[2]

# Commands such as `get`, `set` and `keys` share their names with methods of other objects. They
# are caught where the client is taken from a store or built.
COMMANDS = {"pipeline", "execute_command", "register_script", "scan_iter", "config_get", "ping"} | {
    name for name in dir(CoreCommands) if name[0] in "hxz"
}


def redis_uses(source):
    """The numbers of the lines that take a store's client, build a client or name a command."""
    lines = set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Attribute(value=ast.Name(id="request"), attr="client"):
                pass  # The peer of an HTTP request.
            case ast.Attribute(attr=name) if name == "client" or name in COMMANDS:
                lines.add(node.lineno)
            case ast.Name(id="Redis") | ast.Attribute(attr="Redis") | ast.alias(name="Redis"):
                lines.add(node.lineno)
    return sorted(lines)


@pytest.mark.parametrize(
    "line",
    ["store.client.get(key)", "address.connect().xadd(key, {})", "from redis import Redis as R"],
)
def test_a_use_of_redis_is_found(line):
    assert redis_uses(f"store.exists(key)\n{line}") == [2]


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
