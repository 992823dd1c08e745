"""A small site and its readings, over HTTP."""

from tests.support.sites import at, car

YARD = {
    "name": "Yard",
    "horizon": {"timezone": "Europe/Berlin"},
    "site": {"capacity_kw": 30},
    "look_ahead_hours": 4,
}


def van(name="van", kw=0):
    return car(name, deadline=180, current_kw=kw)


def reading(minute, *jobs, base_kw=10):
    return {
        "at": at(minute),
        "grid_kw": base_kw + sum(job["current_kw"] for job in jobs),
        "jobs": list(jobs),
    }


def put(client, site_id, description=YARD):
    reply = client.put(f"/v1/sites/{site_id}", json=description)
    assert reply.status_code == 200, reply.text
    return reply.json()


def send(client, site_id, body, **query):
    reply = client.post(f"/v1/sites/{site_id}/readings", json=body, params=query)
    assert reply.status_code == 200, reply.text
    return reply.json()


def codes(reply):
    return [warning["code"] for warning in reply["warnings"]]
