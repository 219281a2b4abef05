def countable_claims(found, fields):
    return {"criteria": {}}
