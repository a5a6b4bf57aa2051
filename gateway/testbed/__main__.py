"""A test's exchange: reads a `Request` from the first line of stdin, and runs until stdin ends."""

import sys
from datetime import datetime
from pathlib import Path

from gateway.base.errors import Stopped, UserError
from gateway.runtime.launch import prepare_to_serve


def main() -> None:
    prepare_to_serve()
    import msgspec

    from gateway.base.children import until_parent_ends
    from gateway.config.load import load_config
    from gateway.runtime import service
    from gateway.testbed.isolation import Request, private

    request = msgspec.json.decode(sys.stdin.buffer.readline(), type=Request)
    try:
        config = load_config(Path(request.config) if request.config else None)
        config = private(config, request, datetime.now().astimezone())
        print(config.fix.comp_id, flush=True)
        service.run_loop(service.serve(config, Path(request.data_dir), lambda _: until_parent_ends()))
    except (UserError, Stopped) as error:
        sys.exit(f"pimex: {error}")


if __name__ == "__main__":
    main()
