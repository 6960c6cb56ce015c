# MovieLens 20M: genome-tags.csv
columns:
  tagId: int
  tag: text
keep:
  has an id: tagId IS NOT NULL
derive:
  tag: lower(trim(tag))
key: [tagId]
