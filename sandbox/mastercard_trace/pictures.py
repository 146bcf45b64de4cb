"""A network's picture, which here is only a caption."""

from aiohttp import web

from sandbox.mastercard_trace.rules import PictureQuery
from sandbox.mastercard_trace.scheme import Json


def picture(network: Json, query: PictureQuery) -> web.Response:
    caption = f"{network['length']} payments between {network['uniqueAccounts']} accounts"
    if query.format == "PDF":
        return web.Response(body=_pdf(caption, query), content_type="application/pdf")
    size = f'width="{query.width}" height="{query.height}"'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" {size}><text x="20" y="40">{caption}</text></svg>'
    return web.Response(body=svg.encode(), content_type="image/svg+xml")


def _pdf(caption: str, query: PictureQuery) -> bytes:
    text = f"BT /F 12 Tf 20 40 Td ({caption}) Tj ET"
    font = "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>"
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 {query.width} {query.height}]/Contents 4 0 R{font}>>",
        f"<</Length {len(text)}>>\nstream\n{text}\nendstream",
    ]
    body, offsets = "%PDF-1.4\n", ""
    for number, content in enumerate(objects, 1):
        offsets += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    trailer = f"trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n{len(body)}\n%%EOF\n"
    return f"{body}xref\n0 5\n0000000000 65535 f \n{offsets}{trailer}".encode()
