"""moto's server with atomic conditional writes, as on S3. moto itself checks, then writes, without a lock."""

from threading import RLock

from moto.s3.responses import S3Response
from moto.server import main

lock = RLock()


def one_at_a_time(handler):
    def locked(*args, **kwargs):
        with lock:
            return handler(*args, **kwargs)

    return locked


S3Response.put_object = one_at_a_time(S3Response.put_object)
S3Response.delete_object = one_at_a_time(S3Response.delete_object)
main()
