"""`pvqcv serve`."""

import logging
import threading
from contextlib import suppress

import click

from ._errors import usage_errors
from ._signals import stop_on_signals
from ._startup import prepare_libraries


@click.command()
@click.argument("config", metavar="CONFIG")
@click.option(
    "--host", metavar="ADDRESS", help="Any but this machine's own needs a password.  [default: 127.0.0.1]"
)
@click.option("--port", type=click.IntRange(0, 65_535), help="0 takes any free one.  [default: 8080]")
def serve(config: str, host: str | None, port: int | None) -> None:
    """Count unattended on several cameras, with a web page, a database and MQTT. It needs pvqcv[serve].

    CONFIG is a .toml file. If it is not there yet, you are asked whether to start it. To try the service out,
    give a video, a URL or a camera number instead: a video then plays in a loop, and nothing is kept.
    """
    prepare_libraries()

    # Imported here, so that --help is quick and works without the extra.
    from pvqcv.service._internal import Config, Service, file_of, start_file

    with usage_errors():
        if (path := file_of(config)) and not path.exists() and path.parent.is_dir():
            with suppress(click.Abort):  # nobody is there to answer, and the file is then reported as missing
                if click.confirm(
                    f"There is no {path}. Start it, and add cameras on the page?", True, err=True
                ):
                    start_file(path)
        service = Service(Config(config, host, port))
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    stop = threading.Event()
    # A signal is how a service is meant to end, so it is no failure.
    with suppress(click.exceptions.Exit), stop_on_signals(stop), service:
        click.echo(f"Counting. The page is at {service.url}", err=True)
        if service.fingerprint:
            click.echo(f"It signs its own certificate, with the SHA-256 {service.fingerprint}", err=True)
        service.run(stop)
