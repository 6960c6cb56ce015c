# Product deliveries: cases become units, and each row gets a category, a value and a quality score.
parameters:
  start_date: 2025-01-01
  end_date: 2025-12-31
  countries: [] # an empty list means all countries
  units_per_case: 20
  routine_types: [ZPRE, ZVE1]
  bonus_types: [Z04, Z05]

columns:
  pais: text
  fecha_proceso: date
  transporte: text
  ruta: text
  tipo_entrega: text
  material: text
  precio: decimal(18,6)
  cantidad: decimal(18,6)
  unidad: text

keep:
  in the date range: fecha_proceso BETWEEN $start_date::DATE AND $end_date::DATE
  in a chosen country: len($countries) = 0 OR upper(trim(pais)) IN [upper(code) FOR code IN $countries]
  of a known type: upper(trim(tipo_entrega)) IN list_concat($routine_types, $bonus_types)
  has a material: trim(material) <> ''
  price above 0: precio > 0
  quantity above 0: cantidad > 0

derive:
  pais: nullif(upper(trim(pais)), '')
  tipo_entrega: upper(trim(tipo_entrega))
  material: trim(material)
  unidad: upper(trim(unidad))
  is_routine: (tipo_entrega IN $routine_types)::INT
  is_bonus: 1 - is_routine
  category: if(is_routine = 1, 'RUTINA', 'BONIFICACION')
  units: (cantidad::DECIMAL(38,6) * if(unidad = 'CS', $units_per_case, 1)::DECIMAL(18,6))::DECIMAL(18,6)
  total_value: round(precio::DECIMAL(38,6) * units, 2)::DECIMAL(18,2)
  row_id: (hash(uuid()) >> 1)::BIGINT # 63 random bits
  processed_at: $now::TIMESTAMP
  year: year(fecha_proceso)
  month: month(fecha_proceso)
  quality_score: >-
    if(material <> '', 1, 0) + if(precio > 0, 1, 0) + if(cantidad > 0, 1, 0)
    + if(pais <> '', 1, 0) + if(trim(ruta) <> '', 1, 0)

rename:
  pais: country
  fecha_proceso: date
  transporte: transport
  ruta: route
  tipo_entrega: delivery_type
  precio: price
  cantidad: quantity
  unidad: unit
partition: [date]
key: [country, date, transport, route, delivery_type, material, price, quantity, unit]

measures:
  rows: count(*)
  countries: count(DISTINCT country)
  materials: count(DISTINCT material)
  first_date: min(date)
  last_date: max(date)
  routine_rows: sum(is_routine)
  bonus_rows: sum(is_bonus)
  value_sum: sum(total_value)
  value_mean: round(avg(total_value), 2)
  score_mean: avg(quality_score)
alerts:
  The mean quality score is under 4: score_mean < 4
  Over 20% of the rows were dropped: rows_dropped > 0.2 * rows_read
  The import took over 15 minutes: seconds > 15 * 60
  There are fewer than 3 countries: countries < 3
