"""A test's exchange: reads a `Request` from the first line of stdin, and runs until stdin ends."""

import shutil
import sys
from datetime import datetime
from pathlib import Path

from gateway.base.errors import Stopped, UserError
from gateway.runtime.launch import prepare_to_serve


def main() -> None:
    prepare_to_serve()
    import msgspec

    from gateway.config.load import load_config
    from gateway.runtime import service
    from gateway.sequencing.clock import ManualClock
    from gateway.testbed.isolation import Request, private, restarted
    from gateway.testbed.playing import Playing

    request = msgspec.json.decode(sys.stdin.buffer.readline(), type=Request)
    try:
        file, data_dir = Path(request.config) if request.config else None, Path(request.data_dir)
        config = load_config(file, for_market=True)
        playing = Playing(file, config.schedule)
        config = private(config, request, datetime.now().astimezone())
        print(config.fix.comp_id, flush=True)
        service.run_loop(service.serve(config, data_dir, playing.run))
        if (start := playing.restart_at) is not None:
            shutil.rmtree(data_dir)
            config = restarted(config, playing.addresses, playing.schedule)
            service.run_loop(service.serve(config, data_dir, playing.run, None, lambda _: ManualClock(start)))
    except (UserError, Stopped) as error:
        sys.exit(f"pimex: {error}")


if __name__ == "__main__":
    main()
