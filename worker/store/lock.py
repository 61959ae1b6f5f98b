"""The former names of `Lease` and `LeaseLost`."""

from worker.store.lease import Lease, LeaseLost

LockLost = LeaseLost


class Lock(Lease):
    take, end = Lease.acquire, Lease.release
