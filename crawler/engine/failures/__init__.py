"""What a search does when requests go wrong. `handler.FailureHandler` is the way in.

1. Retry (`retry.py`, `sender.py`). A request that fails gets a few tries, and more where such failures usually pass.
2. Circuit breaker (`breaker.py`, `probes.py`, `outage.py`). If they all fail, everything stops, and a probe finds out
   whether the source is up. While it is down, the search waits.
3. Set aside (`batch_sender.py`, `later_pages.py`). If the source is up, the request is at fault. A batch is split, a
   list is read again from its start, and what still fails is set aside.
4. Provisional replies (`review.py`, `provisional.py`). A reply that names nobody may be a fault too. A few are asked
   again at once, and too many in a row trip the breaker.
5. Second pass (`handler.py`, `second_pass.py`). Before the search stops, what was set aside or could change the list is
   asked again. `warnings.py` names what is still wrong.
"""
