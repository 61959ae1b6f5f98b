"""The console's pages for reading. Each gets its figures from the code that the commands use."""

from fastapi import APIRouter, Depends

from worker.web.context import require_reader
from worker.web.pages import (
    changes,
    companies,
    company,
    deliveries,
    downloads,
    operations,
    portfolios,
    screen,
    sectors,
)

router = APIRouter(dependencies=[Depends(require_reader)], include_in_schema=False)
for _page in (
    changes, companies, company, deliveries, downloads, operations, portfolios, screen, sectors,
):  # fmt: skip
    router.include_router(_page.router)
