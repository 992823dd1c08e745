"""TLS in front of a loopback port, as a managed Redis has it. The bundled Valkey is built without."""

import asyncio
import ssl
import threading
from contextlib import closing, contextmanager, suppress


@contextmanager
def tls_front(port, plain_port, certificate, key):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)
    listening, done = threading.Event(), threading.Event()

    async def pump(reader, writer):
        with closing(writer):
            while data := await reader.read(2**16):
                writer.write(data)
                await writer.drain()

    async def relay(reader, writer):
        with suppress(OSError, asyncio.CancelledError), closing(writer):
            plain_reader, plain_writer = await asyncio.open_connection("127.0.0.1", plain_port)
            await asyncio.gather(pump(reader, plain_writer), pump(plain_reader, writer))

    async def serve():
        with closing(await asyncio.start_server(relay, "127.0.0.1", port, ssl=context)):
            listening.set()
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=asyncio.run, args=(serve(),))
    thread.start()
    try:
        assert listening.wait(30)
        yield
    finally:
        done.set()
        thread.join()
