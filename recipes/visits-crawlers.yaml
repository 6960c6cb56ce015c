# What `import visits` adds to visits.yaml when [CRAWLERS] DROP is on. This part is not a whole recipe.
columns:
  referer_type: { type: bigint, optional: true, lenient: true }
  location_ip: { type: text, optional: true } # hexadecimal, as from HEX(location_ip), or as in 192.0.2.0 and 2001:db8::
  config_browser_name: { type: text, optional: true }
  config_browser_version: { type: text, optional: true }
  config_os: { type: text, optional: true }
  config_os_version: { type: text, optional: true }
  config_device_type: { type: bigint, optional: true, lenient: true }

derive:
  address: regexp_replace(lower(trim(location_ip)), '^(0x|\\x|::ffff:|0{20}ffff)', '')
  digits: >-
    CASE
      WHEN regexp_full_match(address, '[0-9a-f]{8}|[0-9a-f]{32}') THEN address
      WHEN regexp_full_match(address, '((25[0-5]|2[0-4]\d|1?\d?\d)\.){3}\d+')
        THEN array_to_string([printf('%02x', part::INT) FOR part IN string_split(address, '.')[:3]], '') || '00'
      WHEN regexp_full_match(address, '[0-9a-f]{1,4}(::?[0-9a-f]{1,4}){2,7}|[0-9a-f]{1,4}(:[0-9a-f]{1,4})*::[0-9a-f]{0,4}')
        THEN rpad(array_to_string([lpad(part, 4, '0') FOR part IN string_split(split_part(address, '::', 1), ':')], ''), 32, '0')
    END
  # The rule needs only the /24, or the /48 for IPv6, so the rest of the address is not stored.
  location_ip: unhex(rpad(digits[:if(length(digits) = 8, 6, 12)], length(digits)::INT, '0'))
omit: [address, digits]
