"""What a search does when requests go wrong. `handler.FailureHandler` is the way in.

1. Retry (`retry.py`). A request that fails gets a few tries, and more where such failures usually pass.
2. Circuit breaker (`breaker.py`, `outage.py`). If they all fail, everything stops, and probes find out whether the
   source is up. While it is down, the search waits.
3. Set aside (`set_aside.py`). If the source is up, the request is at fault. A batch is halved (`batch_sizes.py`), a
   list is read again from its start (`later_pages.py`), and what still fails is put off.
4. Provisional replies (`provisional.py`). A reply that names nobody may be a fault too. Some are asked again at once,
   and too many in a row trip the breaker.
5. Second pass (`second_pass.py`). Before the search stops, what was put off or could change the list is asked again.
"""
