from base64 import b64encode

import pytest
from githubkit_schemas.latest.models import BasicError, PublicUser, SearchUsersGetResponse200, SimpleUser

from tests.mock_server.helpers import HUB, ODD_NAME, SIZE, Api, reference

TOKEN = {"authorization": "Bearer anything"}
DEGREES = """query($ids: [ID!]!) { rateLimit { cost remaining }
    nodes(ids: $ids) { ... on User { login followers { totalCount } following { totalCount } } } }"""
PAGE = """query($login: String!, $after: String) { user(login: $login) {
    following(first: 100, after: $after) {
    pageInfo { hasNextPage endCursor } nodes { login followers { totalCount } } } } }"""


def graphql(api, query, **variables):
    return api.request("POST", "/graphql", headers=TOKEN, json={"query": query, "variables": variables})


@pytest.mark.parametrize("name", [HUB, ODD_NAME])
def test_a_profile_fits_githubs_schema_by_id_or_login(name):
    api = Api(dialect="github")
    user = PublicUser.model_validate_json(api.get(f"/user/{api.served_id(name)}").content, strict=True)
    graph = reference()
    assert (user.name, user.followers, user.following) == (
        {HUB: "Jade Avocet"}.get(name, name),
        graph.in_degree[name],
        graph.out_degree[name],
    )
    assert api.json(f"/users/{user.login}")["id"] == user.id


def test_linked_pages_add_up_to_the_list_and_any_page_can_be_asked():
    api = Api(dialect="github", deleted=0)
    pages = api.linked_pages(f"/users/{HUB}/following", per_page=500)
    users = [SimpleUser.model_validate(entry, strict=True) for page in pages for entry in page.json()]
    assert sorted(user.login for user in users) == sorted(reference()[HUB])
    assert [set(page.links) for page in pages] == [{"next", "last"}, {"prev", "first"}]
    assert f"/user/{api.served_id(HUB)}/following" in pages[0].links["next"]["url"]
    assert api.json(f"/users/{HUB}/following", per_page=1, page=131)[0]["id"] == users[130].id
    assert api.json(f"/users/{HUB}/following", page=99) == []


def test_ids_have_gaps_and_some_belong_to_organizations():
    api = Api(dialect="github", deleted=0)
    accounts = [entry for page in api.linked_pages("/users", per_page=100) for entry in page.json()]
    ids = [account["id"] for account in accounts]
    assert ids == sorted(set(ids))
    assert len(accounts) > sum(account["type"] == "User" for account in accounts) == SIZE
    missing = api.get(f"/user/{min(set(range(1, ids[-1])) - set(ids))}")
    assert (missing.status_code, BasicError.model_validate(missing.json()).status) == (404, "404")


def test_a_private_profile_shows_zeros():
    api = Api(dialect="github", private=1)
    assert (api.json(f"/users/{HUB}")["followers"], api.json(f"/users/{HUB}/followers")) == (0, [])


def test_the_primary_limit_is_a_403_that_a_token_lifts():
    api = Api(dialect="github")
    *allowed, refusal = (api.get(f"/users/{HUB}") for _ in range(61))
    assert {response.status_code for response in allowed} == {200}
    assert (refusal.status_code, refusal.headers["x-ratelimit-remaining"]) == (403, "0")
    assert refusal.json()["message"].startswith("API rate limit exceeded")
    assert api.get(f"/users/{HUB}", TOKEN).headers["x-ratelimit-remaining"] == "4999"


def test_the_secondary_limit_is_unannounced_and_per_endpoint():
    api = Api(dialect="github")
    *_, allowed, refusal = (api.get(f"/user/{number}", TOKEN) for number in range(10**6, 10**6 + 901))
    assert (allowed.status_code, refusal.status_code) == (404, 403)
    assert (refusal.headers["retry-after"], refusal.headers["x-ratelimit-remaining"]) == ("60", "4100")
    assert "secondary rate limit" in refusal.json()["message"]
    assert api.get("/users", TOKEN).status_code == 200


def test_a_user_agent_is_mandatory_and_graphql_needs_a_token():
    api = Api(dialect="github")
    assert api.get("/users", {"user-agent": ""}).status_code == 403
    assert api.request("POST", "/graphql", json={"query": PAGE}).status_code == 401


def test_graphql_gives_a_hundred_degrees_with_errors_beside_them_and_charges_points():
    api = Api(dialect="github", deleted=0, private=0)
    users = [user for user in api.json("/users", since=1530, per_page=100) if user["type"] == "User"]
    assert {user["node_id"][:2] for user in users} == {"MD", "U_"}
    response = graphql(api, DEGREES, ids=["junk", *(user["node_id"] for user in users)])
    missing, *nodes = response.json()["data"]["nodes"]
    assert (missing, len(nodes)) == (None, len(users))
    assert all(node["followers"]["totalCount"] == reference().in_degree[node["login"]] for node in nodes)
    assert [(error["type"], error["path"]) for error in response.json()["errors"]] == [("NOT_FOUND", ["nodes", 0])]
    assert response.json()["data"]["rateLimit"] == {"cost": 2, "remaining": 4998}
    assert response.headers["x-ratelimit-remaining"] == "4998"
    assert graphql(api, DEGREES, ids=["x"] * 101).json()["errors"][0]["type"] == "ARGUMENT_LIMIT"


@pytest.mark.parametrize(("quirks", "found"), [((), True), (("no-legacy-ids",), False)])
def test_a_built_node_id_works_until_the_form_is_retired(quirks, found):
    api = Api(dialect="github", quirks=quirks)
    built = b64encode(f"04:User{api.served_id(HUB)}".encode()).decode()
    assert bool(graphql(api, DEGREES, ids=[built]).json()["data"]["nodes"][0]) == found


def test_graphql_pages_add_up_to_the_list():
    api = Api(dialect="github", deleted=0, private=0)
    first = graphql(api, PAGE, login=HUB).json()["data"]["user"]["following"]
    last = graphql(api, PAGE, login=HUB, after=first["pageInfo"]["endCursor"]).json()["data"]["user"]["following"]
    assert (first["pageInfo"]["hasNextPage"], last["pageInfo"]["hasNextPage"]) == (True, False)
    counts = {node["login"]: node["followers"]["totalCount"] for node in first["nodes"] + last["nodes"]}
    assert counts == dict(reference().in_degree(reference()[HUB]))


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("{ user(", "Syntax"),
        ('{ user(login: "7") { stars } }', "stars"),
        ('{ user(login: "nobody") { id } }', "Could not resolve"),
        ('{ user(login: "7") { followers { nodes { id } } } }', "`first`"),
        ('{ user(login: "7") { followers(first: 101) { totalCount } } }', "limit of 100"),
        ('{ user(login: "7") { followers(first: 1, after: "?") { totalCount } } }', "valid cursor"),
    ],
)
def test_a_bad_query_is_an_error_under_200(query, cause):
    response = graphql(Api(dialect="github"), query)
    assert response.status_code == 200
    assert cause in response.json()["errors"][0]["message"]


def test_graphql_throttles_under_200():
    api = Api(dialect="github", rates=("1/h",))
    _, refusal = graphql(api, PAGE, login=HUB), graphql(api, PAGE, login=HUB)
    assert (refusal.status_code, list(refusal.json())) == (200, ["errors"])
    assert refusal.json()["errors"][0]["type"] in ("RATE_LIMITED", "RATE_LIMIT")


def test_a_search_fits_githubs_schema_and_has_a_limit_of_its_own():
    api = Api(dialect="github", deleted=0, private=0)
    pages = api.linked_pages("/search/users", q="jazz type:user", sort="followers", per_page=25)
    found = [SearchUsersGetResponse200.model_validate_json(page.content, strict=True) for page in pages]
    followers = [reference().in_degree[user.login] for page in found for user in page.items]
    assert followers == sorted(followers, reverse=True) and len(followers) == found[0].total_count > 25
    assert (pages[0].headers["x-ratelimit-resource"], pages[0].headers["x-ratelimit-limit"]) == ("search", "10")
    assert api.get("/search/users", q="jazz", per_page=100, page=11).status_code == 422
    assert [api.get("/search/users", q="jazz").status_code for _ in range(10)][-1] == 403
    assert api.get(f"/users/{HUB}").status_code == 200
