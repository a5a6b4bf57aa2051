"""Real nats-server processes on free loopback ports, and a proxy that can come between."""

import json
import select
import signal
import socket
import subprocess
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection

from tests.support.parts import eventually, free_port, need_module, need_program, wait_until_listening

need_module("nats")


class Server:
    """`settings` are more lines for its configuration file, and `store` is more for JetStream."""

    def __init__(self, folder, settings="", name="nats", jetstream=True, sync="2m", **store):
        folder.mkdir(parents=True, exist_ok=True)
        self.name, self.port, self.monitor, self.process = name, free_port(), free_port(), None
        self.url = f"nats://127.0.0.1:{self.port}"
        self.log, self.file = folder / f"{name}.log", folder / f"{name}.conf"
        options = json.dumps(
            {"store_dir": str(folder / name), "sync_interval": sync, **store}, ensure_ascii=False
        )
        store = f"jetstream: {options}\n" if jetstream else ""
        listeners = f"listen: 127.0.0.1:{self.port}\nhttp: 127.0.0.1:{self.monitor}\n"
        self.file.write_text(f"server_name: {name}\n{listeners}{store}{settings}")
        self.argv, self.env = [need_program("nats-server"), "-c", self.file], None

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.argv, stdout=log, stderr=log, env=self.env)
        wait_until_listening(self.process, self.port, self.log)
        return self

    def ask(self, path):
        """Of its monitoring port."""
        with closing(HTTPConnection("127.0.0.1", self.monitor, timeout=20)) as connection:
            connection.request("GET", path)
            return json.load(connection.getresponse())

    def report(self):
        return self.ask("/jsz?streams=true")

    def stream(self, name):
        accounts = self.report().get("account_details", ())
        streams = (stream for account in accounts for stream in account.get("stream_detail", ()))
        return next((stream for stream in streams if stream["name"] == name), {})

    def clients(self):
        """Its connections from pimex, oldest first."""
        return [each for each in self.ask("/connz")["connections"] if each.get("name") == "pimex"]

    @contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill(self):
        if self.process:
            self.process.send_signal(signal.SIGKILL)
            self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Cluster:
    def __init__(self, folder, sync="2m", settings="", **store):
        ports = [free_port() for _ in range(3)]
        routes = ", ".join(f"nats://127.0.0.1:{port}" for port in ports)
        self.servers = [
            Server(
                folder,
                f"cluster {{ name: test, listen: 127.0.0.1:{port}, routes: [{routes}] }}\n{settings}",
                f"n{n}",
                sync=sync,
                **store,
            )
            for n, port in enumerate(ports, 1)
        ]
        self.url = ",".join(server.url for server in self.servers)

    def running(self):
        return [server for server in self.servers if server.process and server.process.poll() is None]

    def start(self):
        """Those that are not running. Returns once the three have found each other."""
        for server in self.servers:
            if server not in self.running():
                server.start()
        eventually(lambda: any(map(self._leads_all, self.servers)), 60)
        return self

    def _leads_all(self, server):
        replicas = server.report().get("meta_cluster", {}).get("replicas") or ()
        return sum(replica["current"] for replica in replicas) == len(self.servers) - 1

    def leader(self, stream):
        def leads(server):
            return server.stream(stream).get("cluster", {}).get("leader") == server.name

        return eventually(lambda: next(filter(leads, self.running()), None), 60)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        for server in self.servers:
            server.kill()


class Proxy:
    """Passes connections on to one server. `drop_answers`, `drop_requests` and `cut` are its faults."""

    def __init__(self, server):
        self.drop_answers = lambda data: False  # of what the server sends
        self.drop_requests = lambda data: False
        self.cut = False  # while true, every connection is closed
        self._server, self._closing = server, False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"nats://127.0.0.1:{self._listener.getsockname()[1]}"
        self._threads = [threading.Thread(target=self._accept)]

    def _accept(self):
        while not self._closing:
            if select.select([self._listener], [], [], 0.02)[0]:
                self._threads.append(threading.Thread(target=self._relay, args=[self._listener.accept()[0]]))
                self._threads[-1].start()

    def _relay(self, client):
        with ExitStack() as stack, suppress(OSError):
            stack.enter_context(client)
            server = stack.enter_context(socket.create_connection(("127.0.0.1", self._server.port)))
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not (self._closing or self.cut):
                for end in select.select([client, server], [], [], 0.02)[0]:
                    if not (data := end.recv(1 << 20)):
                        return
                    if end is client:
                        if not self.drop_requests(data):
                            server.sendall(data)
                    elif not self.drop_answers(data):
                        client.sendall(data)

    def __enter__(self):
        self._threads[0].start()
        return self

    def __exit__(self, *_):
        self._closing = True
        for thread in self._threads:
            thread.join()
        self._listener.close()
