"""The `pimex` command. It replaces this process with the server's, which a user's modules cannot shadow."""

import os
import sys

from pimex._wire.programs import child_command


def main() -> None:
    os.execv(sys.executable, [*child_command("gateway.cli.main"), *sys.argv[1:]])


if __name__ == "__main__":
    main()
