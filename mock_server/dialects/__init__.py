"""The APIs that the mock speaks. Each is imported only when it is served."""

QUIRKS = {
    "native": (),
    "bluesky": ("opaque-cursors", "no-relay", "slow-relay"),
    "mastodon": (
        "no-batch",
        "no-directory",
        "all-local",
        "hidden-counts",
        "text-counts",
        "never-chose",
        "pleroma",
        "akkoma",
        "gotosocial",
        "pixelfed",
    ),
    "github": ("no-legacy-ids", "enterprise", "slow-queries", "heavy-queries"),
    "openalex": ("prepaid",),
    "semanticscholar": ("elided-references", "slow-batches"),
}
"""The dialects, each with the ways in which some of its real servers differ from the rest."""
