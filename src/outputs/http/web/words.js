// The page in English and in Russian. English is the key; a name from the API is shown with spaces for underscores.

export const language =
  localStorage.getItem("language") ??
  (navigator.language.startsWith("ru") ? "ru" : "en");

const pairs = (/** @type {string} */ text) =>
  new Map(
    text
      .trim()
      .split(/\s*[\n|]\s*/)
      .map((pair) => /** @type {[string, string]} */ (pair.split(" = "))),
  );

const russian = pairs(`
  Meters = Приборы | Links = Линии | Meter = Прибор | State = Состояние | Age = Опрошен | Alarms = Тревоги
  Energy = Энергия | Volume = Объём | Supply = Подача | Return = Обратка | Power = Мощность | Flow = Расход
  Archive lag = Отставание архива | Search = Поиск | Any state = Любое состояние | all = все | Theme = Тема
  Language = Язык | Automatic = Авто | Light = Светлая | Dark = Тёмная | Previous = Назад | Next = Далее | of = из
  need attention = требуют внимания | No meter matches. = Подходящих приборов нет. | shard = шард
  online = на связи | offline = нет связи | unread = не опрошен | failing = сбои опроса | archive late = архив отстаёт
  The gateway does not answer, so what is shown may be old. = Шлюз не отвечает, данные могли устареть.
  The gateway has no connection to the MQTT broker. = У шлюза нет связи с брокером MQTT.
  The store does not work: = Хранилище не работает: | Live values = Текущие значения | Point = Параметр
  Value = Значение | Quality = Качество | Register = Регистр | Unit = Ед. | No reading yet. = Показаний ещё нет.
  good = норма | sensor fault = отказ датчика | invalid = не число | suspect = под сомнением
  substituted = договорное | stale = устарело | unverified = не проверена | partial = неполная
  Faults = Нештатные ситуации | No faults. = Нештатных ситуаций нет. | Vendor's own values = Параметры изготовителя
  Consumption = Потребление | Temperatures = Температуры | Period = Период | No records in this period. = За этот период записей нет.
  7 days by hour = 7 дней по часам | 31 days by hour = 31 день по часам | 90 days by day = 90 дней по суткам
  5 years by month = 5 лет по месяцам | Events = События | No events. = Событий нет. | Time = Время | Event = Событие
  Details = Подробности | Downloads = Выгрузка | hourly = часовой | daily = суточный | monthly = месячный
  yearly = годовой | events = события | Connections = Подключение | Model = Модель | Serial number = Заводской номер
  Firmware = Версия ПО | Link = Линия | Meter's clock = Часы прибора | Time zone = Часовой пояс | Labels = Метки
  port = порт | unit id = адрес | not served = не публикуется | Monthly statement = Месячная ведомость
  Month = Месяц | Print = Печать | Day = День | Total = Итого | Reading at start = Показания на начало
  Reading at end = Показания на конец | Hours missing = Часов без записи | Hours faulty = Часов с НС | Note = Примечание
  incomplete = неполные данные | included in a later row = учтено в строке ниже | from the totals, since = по итогам, с
  Columns = Столбцы | Main points = Основные | All points = Все параметры | Signature = Подпись | Date = Дата
  Load = Загрузка | Requests = Запросы | Errors = Ошибки | Sent = Передано | Received = Принято | up = работает
  down = недоступна | Callers = Абоненты | Unknown callers = Неизвестные абоненты | Caller = Абонент | Address = Адрес
  Last call = Последний вызов | Calls = Вызовы | Latest frames = Последние кадры | said nothing = не представился
  Copy the identity into a meter's caller key. = Скопируйте идентификатор в ключ caller нужного прибора.
  timeout = нет ответа | damaged = искажён | refused = отказ | link down = линия недоступна
  Gcal = Гкал | GJ = ГДж | MWh = МВт·ч | Gcal/h = Гкал/ч | GJ/h = ГДж/ч | MW = МВт | MPa = МПа | bar = бар
  kgf/cm2 = кгс/см² | t = т | t/h = т/ч | m³ = м³ | m³/h = м³/ч | h = ч | s = с | min = мин | d = сут | kB = кБ
  pipe = трубопровод | system = система | pulse = импульсный вход | total = всего | meter = прибор | cold water = холодная вода
  energy = энергия | heating energy = энергия отопления | hot water energy = энергия ГВС | volume = объём | mass = масса
  reverse volume = обратный объём | run time = наработка | stop time = время останова | off time = время без питания
  temperature = температура | pressure = давление | temperature difference = разность температур | power = мощность
  volume flow = объёмный расход | mass flow = массовый расход
  fault = нештатная ситуация | setting changed = изменена настройка | archive cleared = архив очищен | other = прочее
  alarm raised = тревога возникла | alarm cleared = тревога снята | counter reset = сброс счётчиков | call = вызов
  meter replaced = прибор заменён | settings changed = изменены настройки | write = запись в прибор | gap = пропуск в архиве
  hardware fault = аппаратный отказ | flow sensor fault = отказ датчика расхода | empty pipe = пустая труба
  temperature sensor fault = отказ датчика температуры | pressure sensor fault = отказ датчика давления
  reverse flow = обратный поток | flow low = низкий расход | flow high = высокий расход | leak = утечка | burst = разрыв
  temperature out of range = температура вне диапазона | pressure out of range = давление вне диапазона
  temperature difference low = малая разность температур | flow imbalance = небаланс расходов | tamper = вмешательство
  metering stopped = счёт остановлен | power lost = нет питания | battery low = батарея разряжается
  clock changed = время изменено | service mode = сервисный режим | block refused = прибор не отдаёт часть регистров
  firmware checksum failed = сбой контрольной суммы ПО | dataflash failed = отказ памяти DataFlash | sram failed = отказ памяти SRAM
  adc failed = отказ АЦП | clock failed = отказ часов | totals storage failed = сбой хранилища итогов
  settings storage failed = сбой хранилища настроек | archive write failed = сбой записи архива
  totals restored = итоги восстановлены из копии | settings restored = настройки восстановлены из копии
  archive record skipped = пропущена архивная запись | watchdog reset = перезапуск по сторожевому таймеру
  power loss reset = перезапуск по питанию | input uv1 = сигнал на входе UV1 | input uv2 = сигнал на входе UV2
  input uv3 = сигнал на входе UV3 | input uv4 = сигнал на входе UV4 | input uv5 = сигнал на входе UV5
  input uv6 = сигнал на входе UV6 | input in = сигнал на входе IN | output out = сигнал на выходе OUT
  verification mode = режим поверки | setup mode = режим настройки | calibration mode = режим калибровки
  clock corrected = коррекция времени | summer period = летний период | on battery = работа от батареи
  flow sensor failed = отказ преобразователя расхода | flow below cutoff = расход ниже отсечки
  flow below minimum = расход ниже минимума | flow above maximum = расход выше максимума
  flow above upper limit = расход выше верхнего порога | flow below lower limit = расход ниже нижнего порога
  temperature sensor failed = отказ преобразователя температуры | pressure sensor failed = отказ преобразователя давления
  energy negative = отрицательная энергия | pressure difference low = малый перепад давления
  temperature difference negative = отрицательная разность температур | contract power = договорная мощность
  return flow higher within tolerance = расход в обратке выше, в пределах допуска | return flow too high = расход в обратке выше допуска
  supply flow higher within tolerance = расход в подаче выше, в пределах допуска | supply flow too high = расход в подаче выше допуска
  external event = внешнее событие | temperature below cold water = температура ниже холодной воды
  hardware flags set = аппаратные флаги | mass not computable = нельзя рассчитать массу | no water = нет воды
  temperature below minimum = температура ниже минимума | temperature above maximum = температура выше максимума
  temperature low warning = пониженная температура | temperature high warning = повышенная температура
  temperature difference low warning = пониженная разность температур | energy not computable = нельзя рассчитать энергию
  hardware failed = неисправность аппаратуры | battery exhausted = батарея разряжена | battery voltage low = низкое напряжение батареи
  external power connected = внешнее питание подключено | external power lost = внешнее питание отключено
  clock set = установка времени | interface settings changed = изменены параметры связи | archives cleared = архивы очищены
  restarted = перезапуск | impeller still = крыльчатка не вращается | temperature sensor open = обрыв датчика температуры
  temperature sensor shorted = замыкание датчика температуры | temperature difference high = большая разность температур
  temperature difference not computable = нельзя рассчитать разность температур
  temperature difference below minus 5 = разность температур ниже −5 °C
  temperature difference below half degree = разность температур ниже 0,5 °C
  magnet was applied = был поднесён магнит | magnet is applied = поднесён магнит | magnet = магнит
  electrodes dirty = загрязнение электродов | journal full = журнал заполнен | electrodes shorted = замыкание электродов
  adc overflow = переполнение АЦП | computation error = ошибка расчёта | calibration wrong = неверная калибровка
  calibration write enabled = разрешена запись калибровки | current regulator failed = отказ стабилизатора тока
  frequency output overflow = переполнение частотного выхода | no flow = нет протока | electrodes noisy = шум электродов
  inductor open = обрыв индуктора | inductor shorted = замыкание индуктора | inductor current wrong = ошибка тока индуктора
  not counting = счёт не ведётся | journal changed = журнал изменён | external power = внешнее питание | clock stopped = часы стоят
`);

/** @param {string} key */
export function t(key) {
  const english = key.replaceAll("_", " ");
  return language === "ru" ? (russian.get(english) ?? english) : english;
}

/** @param {string} text */
export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} channel as in `pipe1` */
export function channelName(channel) {
  const [, kind, number] = channel.match(/^(\D+)(\d*)$/) ?? [];
  return `${t(kind ?? channel)}\u00a0${number ?? ""}`.trim();
}

/** @param {string} point as in `pipe1_volume_flow` */
export function pointName(point) {
  const [, channel, quantity] = point.match(/^(cold_water|[^_]+)_(.+)$/) ?? [];
  return `${capital(t(quantity))}, ${channelName(channel)}`;
}
