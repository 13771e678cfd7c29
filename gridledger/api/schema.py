"""The OpenAPI schema: what every route has in common is added here."""

from functools import cache
from typing import Any

from drf_spectacular import openapi
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view, inline_serializer
from rest_framework import serializers

_REFUSALS = {
    "400": "A field or parameter is wrong. Nothing was changed.",
    "401": "No token that works, and no session.",
    "403": "The user's roles don't allow this.",
    "404": "There is no such record.",
    "409": "What is stored stands in the way. `code` says what, and `detail` how to go on.",
    "413": "The body is too large.",
    "415": "The body is not sent as `application/json`.",
    "429": "Past the rate limit. Wait for the seconds in the header `Retry-After`.",
    "503": "The database is busy or does not answer. Send the request again later.",
    "507": "The disk is full, and nothing was saved.",
}
_ERROR_SHAPES = {
    "FieldErrors": {
        "type": "object",
        "description": "The messages for each field. Those about no one field are under `non_field_errors`.",
        "additionalProperties": {"type": "array", "items": {"type": "string"}},
        "example": {"end": ["The end is before the start."]},
    },
    "Error": {
        "type": "object",
        "required": ["detail"],
        "properties": {
            "code": {"type": "string", "description": "For programs. Every status from 401 to 429 has one."},
            "detail": {"type": "string", "description": "For people."},
            "overlaps": {"type": "array", "items": {"type": "integer"}, "description": "With `overlap`."},
            "current": {
                "$ref": "#/components/schemas/Outage",
                "description": "With `stale` and `reused_id`.",
            },
            "status": {"type": "string", "description": "The run's, with `no_result` and `finished`."},
        },
        "example": {"code": "…", "detail": "…"},
    },
}


@cache
def page_of(row: type[serializers.Serializer[Any]]) -> serializers.Serializer[Any]:
    following = serializers.URLField(allow_null=True, help_text="The next page. Null on the last.")
    name = row.__name__.removesuffix("Serializer")
    return inline_serializer(f"{name}Page", {"next": following, "results": row(many=True)})


def described(**texts: str) -> Any:
    """A class decorator that gives each inherited handler, by name, the text that would be its docstring."""
    schemas = {}
    for action, text in texts.items():
        summary, _stop, description = text.partition(".")
        schemas[action] = extend_schema(summary=summary, description=description.strip())
    return extend_schema_view(**schemas)


class TokenScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "gridledger.api.access.BearerToken"
    name = "token"

    def get_security_definition(self, auto_schema: openapi.AutoSchema) -> dict[str, str]:
        return {
            "type": "http",
            "scheme": "bearer",
            "description": "Made under “API tokens” in the workbench.",
        }


class ResourceSchema(openapi.AutoSchema):
    """Describes a `Resource`. The first sentence of a handler's docstring is its summary."""

    view: Any

    def get_summary(self) -> str:
        return super().get_description().partition(".")[0]

    def get_description(self) -> str:  # type: ignore[override]
        return super().get_description().partition(".")[2].strip()

    def get_operation_id(self) -> str:
        return f"{self.view.basename}_{self.view.action}"

    def get_override_parameters(self) -> list[Any]:
        """The id or name in the address of one record, or the query parameters of a list."""
        if self.view.detail:
            key = self.view.lookup_url_kwarg
            return [OpenApiParameter(key, int if key == "id" else str, OpenApiParameter.PATH)]
        if self.view.action == "list" and self.view.list_query().fields:
            return [self.view.list_query]
        return []

    def get_request_serializer(self) -> None:
        """A handler that takes a body names it."""

    def get_response_serializers(self) -> Any:
        shown = self.view.get_serializer_class()
        return page_of(shown) if self.view.action == "list" else shown

    def _is_list_view(self, serializer: Any = None) -> bool:
        """A page is one object."""
        return False


def complete(result: dict[str, Any], **_context: object) -> dict[str, Any]:
    """Add the refusals, and say that a request takes no other fields and an answer leaves none out."""
    shapes = result["components"]["schemas"]
    for name, shape in shapes.items():
        if name.endswith("Request"):
            shape["additionalProperties"] = False
        elif "properties" in shape:
            shape["required"] = list(shape["properties"])
    shapes.update(_ERROR_SHAPES)
    for path, operations in result["paths"].items():
        for method, operation in operations.items():
            _describe_responses(path, method, operation)
    return result


def _describe_responses(path: str, method: str, operation: dict[str, Any]) -> None:
    """Word an operation's successes, and add each refusal that it can give."""
    responses = operation["responses"]
    # A refusal that is not named here applies to every operation.
    applies = {
        "404": "{" in path,
        "409": method != "get" or "409" in responses,
        "413": "requestBody" in operation,
        "415": "requestBody" in operation,
        "507": method != "get",
    }
    for response in responses.values():
        response["description"] = "Done."
    if "201" in responses:
        responses["201"]["description"] = "Stored. The header `Location` has its address."
    for status in _REFUSALS:
        if applies.get(status, True):
            responses[status] = _refusal(status)


def _refusal(status: str) -> dict[str, object]:
    shape = {"$ref": f"#/components/schemas/{'FieldErrors' if status == '400' else 'Error'}"}
    return {"description": _REFUSALS[status], "content": {"application/json": {"schema": shape}}}
