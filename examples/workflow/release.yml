on:
  push:
    tags: ["v*"]

jobs:
  publish:
    runs-on: ubuntu-latest
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/checkout@v4
      - id: last
        run: |
          tag=$(gh release list --limit 1 | cut -f 3)
          echo "tag=$tag" >>"$GITHUB_OUTPUT"
      - if: steps.last.outputs.tag != github.ref_name
        run: gh release create "$GITHUB_REF_NAME" --generate-notes --notes-start-tag "$LAST"
        env:
          LAST: ${{ steps.last.outputs.tag }}
      - if: failure()
        run: gh issue create --title "$GITHUB_REF_NAME was not released" --body "See the log."
